"""One tuner applied to one data set."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from rbftune._base import (
    Array,
    Epsilon,
    Finding,
    Work,
    linalg,
    listing,
    name_rows,
    require_doubles,
    warning,
)
from rbftune._base.errors import DataError, SettingsError, UnsolvableError, explained
from rbftune._core import Folds, System
from rbftune._covariances.shape import Units
from rbftune._data.dataset import Dataset
from rbftune._data.folding import draw_folds
from rbftune._methods import METHODS
from rbftune._methods.base import Method
from rbftune._methods.candidate import Candidate, Sample
from rbftune._model.fit import Fit
from rbftune._model.limits import Limits
from rbftune._parts.part import Parameter, middles
from rbftune._tuning import advice, checks
from rbftune._tuning.conclusion import as_fit, conclude, per_row, within
from rbftune._tuning.exact_check import about_approximation
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.prepare import with_suspects
from rbftune._tuning.record import Record, Trial, values_of
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings, degree_of, family_of, rescalings_of, tree_of
from rbftune._tuning.starts import search_from
from rbftune._tuning.usable_slopes import with_usable_slopes
from rbftune._tuning.validated import ValidatedFit, fit_candidate


def _remedy() -> str:
    return (
        'Try regularizer="tikhonov" (with a larger lam, or "auto", if it is in use '
        'already) or "qr", a larger epsilon, or a rougher kernel.'
    )


def _failure(what: str, reason: str | None, advised: bool) -> UnsolvableError:
    return UnsolvableError(f"{what}: {reason}." + ("" if advised else f" {_remedy()}"))


def nothing_solved(log: TrialLog) -> UnsolvableError:
    reason = Counter(trial.failure for trial in log.trials).most_common(1)[0][0]
    what = f"No candidate could be solved ({len(log.trials)} tried)"
    return _failure(what, reason, reason in log.advised)


class Study:
    """Checks the settings against the data on creation, then tunes, fits or cross-validates."""

    def __init__(self, settings: TunerSettings, data: Dataset, folds: Folds | None = None) -> None:
        checks.check_sizes(settings, data)
        self.settings, self.data = settings, (data := with_usable_slopes(settings, data))
        checks.check_kernel(settings.kernel, degree := degree_of(settings), data)
        self._rescalings = rescalings_of(settings, data)
        self._rescalings.check(data)
        self._method = METHODS[settings.method](data, data.space.trend(degree), folds)
        self.candidate = Candidate(
            tree_of(settings, data),
            *(settings.regularizer, settings.inverse, settings.cv, settings.criterion),
            self._rescalings.bind(middles(self._rescalings.parameters)),
        )

    def method(self) -> Method:
        """The method with its folds, if the work is possible."""
        self._method.check(self.candidate)
        method = replace(self._method, folds=self._folds)
        method.check(self.candidate)
        return method

    def tune(self, work: Work, targets: Array | None) -> Record:
        method, own = self.method(), self.settings
        units = Units.standard(self.data.positions, self.data.space.lonlat)
        units = units.ones() if own.anisotropy == "none" else units
        if own.inverse.is_sparse and not method.is_one_system:
            samples = [method.random_sample(len(self.data))]
        else:
            samples = method.samples(self._metric(units))
        family = family_of(own, [each.nodes for each in samples], units, self.data)
        log = TrialLog(Scorer(own, family, self._rescalings, samples), work)
        checks.check_parts(log.scorer, self.data)
        work.stage("Trying candidates")
        search_from(None, log, own.search, self.data)
        validated, best, notes = self._fit_best(log, method, work)
        return conclude(self.settings, validated, targets, log, best, notes)

    def _metric(self, units: Units) -> Epsilon:
        """Which points are near each other, before anything is tuned."""
        own, data = self.settings, self.data
        if own.kernel.operation in ("product", "columns"):  # its columns may be in any units
            return Units.standard(data.positions, data.space.lonlat).factors
        return units.factors if own.epsilon is None else self.candidate.covariance.metric

    def _fit_best(
        self, log: TrialLog, method: Method, work: Work
    ) -> tuple[ValidatedFit, Trial, list[Finding]]:
        """Fit the best trial. One that only a sketch or a sample could solve is passed over."""
        if not (ranked := log.ranked()):
            raise nothing_solved(log)
        for best in ranked:
            candidate = log.scorer.bind(values_of(best))
            try:
                with np.errstate(all="ignore"):
                    validated = fit_candidate(method, candidate, work, run_scheme=True)
                break
            except UnsolvableError as error:
                reason = explained(error)
        else:
            raise _failure("No candidate could be solved in full", *reason)
        notes = about_approximation(log, best, method) or advice.about_edges(log, best)
        if skipped := ranked.index(best):
            judge = "sketch" if best.sketched and not log.scorer.is_sparse else "search"
            mend = {"regularizer": "tikhonov"}
            notes.append(warning("passed_over", (), mend, judge=judge, place=skipped + 1))
        return validated, best, notes

    def fit(self) -> Fit:
        self._require_fixed()
        self._method.check(self.candidate)
        try:
            method = self.method()
        except (DataError, SettingsError):
            if self.data.groups is not None:
                raise
            method = self._method  # too few points: only the std is lost
        with Work(None, progress=None) as work:
            return as_fit(self.settings, self.fit_with(method, work, run_scheme=False))

    def fit_with(self, method: Method, work: Work, run_scheme: bool) -> ValidatedFit:
        with self._solving():
            return fit_candidate(method, self.candidate, work, run_scheme)

    def errors(self) -> Array:
        self._require_fixed()
        candidate = self.candidate
        sparse = candidate.inverse.is_sparse
        if not (candidate.inverse.is_exact or sparse):
            self._method.require_one_system("A sketch's errors")
        method, folds = self.method() if candidate.inverse.is_exact else self._method, self._folds
        if method.is_one_system or sparse:
            nodes, rescaling = method.nodes(), candidate.rescaling
            candidate.inverse.check_problem(candidate.system(nodes), int(folds.sizes.max()))
            with self._solving():
                found = candidate.evaluations(Sample(rescaling.nodes(nodes), folds))
                repeats = [
                    rescaling.errors(nodes.y, folds.tested, each.compute()) for each in found
                ]
        else:
            with Work(None, progress=None) as work:
                repeats = [self.fit_with(method, work, True).errors]
        limits, y = Limits(*self.settings.limits), self.data.y[folds.tested]
        errors = per_row([within(limits, y, each) for each in repeats], folds, len(self.data))
        return with_suspects(self.data, errors, self.fit)

    def inverse_matrix(self) -> Array:
        candidate, data, n = self.candidate, self.data, len(self.data)
        if (repeats := np.delete(np.arange(len(data.stand_in)), data.first)).size:
            raise DataError(
                f"An earlier row is repeated in {name_rows(repeats)}, so the inverse would not "
                "have one row for each point. Remove the duplicates."
            )
        self._require_fixed()
        self._method.require_one_system("inverse_matrix")
        matrices = candidate.regularizer.dense_matrices + 4
        require_doubles(matrices * n * n, f"An inverse of {n:,} points", "Use fewer points.")
        system = candidate.system(candidate.rescaling.nodes(self._method.nodes()))
        candidate.inverse.check_problem(system, 1)
        with self._solving():
            solutions = candidate.inverse.solve(system, candidate.regularizer)
            return np.mean([solution.apply(np.eye(n)) for solution in solutions], axis=0)

    @cached_property
    def _folds(self) -> Folds:
        folds = self._method.folds or draw_folds(self.settings.cv, self.data)
        self._method.check_folds(folds)
        return folds

    def _require_fixed(self) -> None:
        own, nodes, space = self.settings, self._method.nodes(), self.data.space
        family = family_of(own, [nodes], Units(np.ones(space.dim), space.lonlat), self.data)
        free = family.parameters + self._rescalings.parameters
        if own.epsilon is None and any(each.name.startswith("epsilon") for each in free):
            raise SettingsError(
                "epsilon is still to be tuned. Pass epsilon, or call tune and use the result's "
                "model or tuner."
            )
        if space.columns.categories and not own.similarity:
            free = (Parameter("similarity", 1, 1),)
        if free := free or own.regularizer.tunables(System(nodes, self.candidate.covariance)):
            names = [advice.parameter_name(parameter.name) for parameter in free]
            raise SettingsError(
                f"{listing(names)} is still to be tuned. "
                "Give it a value, or call tune and use the result's model or tuner."
            )
        checks.check_smoothing(self.candidate, nodes, self.data)

    @contextmanager
    def _solving(self) -> Iterator[None]:
        try:
            with linalg.solving(self.data.size):
                yield
        except (UnsolvableError, np.linalg.LinAlgError) as error:
            raise _failure("The system cannot be solved", *explained(error)) from None
