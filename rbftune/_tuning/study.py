"""One tuner applied to one data set."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from rbftune._base import Array, Work, linalg, listing, name_rows, require_doubles, spell
from rbftune._base.errors import DataError, SettingsError, UnsolvableError, explained
from rbftune._core import Folds, System
from rbftune._covariances.shape import Units
from rbftune._covariances.stretched import Stretched
from rbftune._data.dataset import Dataset
from rbftune._data.folding import draw_folds
from rbftune._methods import METHODS
from rbftune._methods.base import Method
from rbftune._methods.candidate import Candidate, Sample, Validation
from rbftune._model.fit import Fit
from rbftune._tuning import advice, checks
from rbftune._tuning.conclusion import as_fit, conclude, per_row
from rbftune._tuning.evidence import Evidence
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.prepare import with_outliers
from rbftune._tuning.record import Record, Trial, values_of
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings, family_of, fixed_epsilon, trend_of
from rbftune._tuning.sketch_check import about_sketch


def _remedy() -> str:
    return (
        f'Try {spell(regularizer="tikhonov")} (with a larger lam, or "auto", if it is in use '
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
        self.settings, self.data = settings, data
        self._epsilon, trend = fixed_epsilon(settings), trend_of(settings, data.points.shape[1])
        if self._epsilon is not None:
            checks.check_epsilon(self._epsilon, data)
        checks.check_kernel(settings.kernel, trend.degree, data)
        self._method = METHODS[settings.method](data, trend, folds)
        covariance = Stretched(settings.kernel, 1.0 if self._epsilon is None else self._epsilon)
        parts = settings.regularizer, settings.inverse, settings.cv, settings.criterion
        self.candidate = Candidate(covariance, *parts)

    def method(self) -> Method:
        """The method with its folds, if the work is possible."""
        self._method.check(self.candidate)
        method = replace(self._method, folds=self._folds)
        method.check(self.candidate)
        return method

    def tune(self, work: Work, targets: Array | None) -> Record:
        method, units = self.method(), Units.standard(self.data.points)
        if self.settings.anisotropy == "none":
            units = Units(np.ones_like(units.factors))
        samples = method.samples(units.factors if self._epsilon is None else self._epsilon)
        log = TrialLog(
            Scorer(self.settings, family_of(self.settings, samples, units), samples), work
        )
        checks.check_parts(log.scorer, self.data)
        work.stage("Trying candidates")
        log.run(self.settings.search)
        evidence, best, notes = self._fit_best(log, method, work)
        return conclude(self.settings, evidence, log, best, targets).noting(before=notes)

    def _fit_best(
        self, log: TrialLog, method: Method, work: Work
    ) -> tuple[Evidence, Trial, list[str]]:
        """Fit the best trial. One that only a sketch or a sample could solve is passed over."""
        if not (ranked := log.ranked()):
            raise nothing_solved(log)
        for best in ranked:
            candidate = log.scorer.bind(values_of(best))
            try:
                with np.errstate(all="ignore"):
                    fitted = method.fit(candidate, work, run_scheme=True)
                break
            except UnsolvableError as error:
                reason = explained(error)
        else:
            raise _failure("No candidate could be solved in full", *reason)
        notes = about_sketch(log, best) or advice.about_edges(log, best)
        if skipped := ranked.index(best):
            judge = "sketch" if best.sketched else "search"
            which = "candidate" if skipped == 1 else f"{skipped} candidates"
            notes.append(
                f"The {which} that the {judge} ranked best could not be solved in full, so the "
                f"next one was taken. {_remedy()}"
            )
        return Evidence(method, candidate, fitted), best, notes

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

    def fit_with(self, method: Method, work: Work, run_scheme: bool) -> Evidence:
        with self._solving():
            return Evidence(method, self.candidate, method.fit(self.candidate, work, run_scheme))

    def errors(self) -> Array:
        self._require_fixed()
        candidate = self.candidate
        if not candidate.inverse.is_exact:
            self._method.require_one_system("A sketch's errors")
        method, folds = self.method() if candidate.inverse.is_exact else self._method, self._folds
        if method.is_one_system:
            nodes = method.nodes()
            candidate.inverse.check_problem(candidate.system(nodes), int(folds.sizes.max()))
            with self._solving():
                repeats = [each.compute() for each in candidate.evaluations(Sample(nodes, folds))]
        else:
            with Work(None, progress=None) as work:
                repeats = [
                    cast(Validation, self.fit_with(method, work, True).fitted.validation).errors
                ]
        errors = per_row(repeats, folds, len(self.data))
        if self.data.discounted is None:
            return self.data.like_y(errors)
        return with_outliers(self.data, errors, self.fit())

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
        system = candidate.system(self._method.nodes())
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
        if self._epsilon is None:
            raise SettingsError(
                "epsilon is still to be tuned. Pass epsilon, or call tune and use the result's "
                "model or tuner."
            )
        system, own = (
            System(nodes := self._method.nodes(), self.candidate.covariance),
            self.settings,
        )
        if free := own.kernel.tunables(system) or own.regularizer.tunables(system):
            raise SettingsError(
                f"{listing([parameter.name for parameter in free])} is still to be tuned. "
                "Give it a value, or call tune and use the result's model or tuner."
            )
        checks.check_smoothing(self.candidate, nodes, self.data)

    @contextmanager
    def _solving(self) -> Iterator[None]:
        try:
            with linalg.solving(len(self.data)):
                yield
        except (UnsolvableError, np.linalg.LinAlgError) as error:
            raise _failure("The system cannot be solved", *explained(error)) from None
