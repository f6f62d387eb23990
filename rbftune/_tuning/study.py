"""One tuner applied to one data set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rbftune._base import linalg
from rbftune._base.errors import DataError, SettingsError, UnsolvableError, UnsupportedError
from rbftune._base.memory import require_doubles
from rbftune._base.types import Array, Epsilon
from rbftune._base.work import Work
from rbftune._core.evaluation import by_row
from rbftune._core.folds import Folds
from rbftune._core.system import System
from rbftune._data.dataset import Dataset
from rbftune._data.folding import draw_folds
from rbftune._methods import METHODS
from rbftune._methods.base import Fitted, Method
from rbftune._methods.candidate import Sample, Setup
from rbftune._methods.dense import THREADS_PAY_FROM
from rbftune._model.model import Model
from rbftune._result import Result
from rbftune._tuning import advice, checks
from rbftune._tuning.objective import Recorder
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.shape import Shape, one_epsilon, per_axis, standard_units
from rbftune._tuning.sketch_check import about_sketch, sketch_choices
from rbftune._tuning.trial import Trial

if TYPE_CHECKING:
    from rbftune._tuner import Tuner

_REMEDY = (
    'Try regularizer="tikhonov" (with a larger lam, or "auto", if it is in use already) or "qr", '
    "a larger epsilon, or a rougher kernel."
)


def _with_remedy(reason: str | None) -> str:
    """A reason that brings advice of its own has it after a semicolon."""
    return f"{reason}." if ";" in str(reason) else f"{reason}. {_REMEDY}"


def nothing_solved(trials: Sequence[Trial]) -> UnsolvableError:
    reason = Counter(trial.failure for trial in trials).most_common(1)[0][0]
    return UnsolvableError(
        f"No candidate could be solved ({len(trials)} tried): {_with_remedy(reason)}"
    )


class Study:
    """Checks a tuner against the data on creation, then tunes, fits or cross-validates."""

    def __init__(self, tuner: "Tuner", data: Dataset, folds: Folds | None = None) -> None:
        self.tuner, self.data, self._folds = tuner, data, folds
        self.degree = tuner.kernel.min_degree if tuner.degree is None else tuner.degree
        self.epsilon: Epsilon | None = None
        if tuner.epsilon is not None:
            self.epsilon = (
                np.array(tuner.epsilon) if isinstance(tuner.epsilon, tuple) else tuner.epsilon
            )
            checks.check_epsilon(self.epsilon, data)
        elif not tuner.kernel.has_shape and tuner.anisotropy == "none":
            self.epsilon = 1.0
        checks.check_kernel(tuner.kernel, self.degree, data)
        parts = (tuner.kernel, tuner.regularizer, tuner.inverse, tuner.cv, tuner.criterion)
        self.setup = Setup(*parts, 1.0 if self.epsilon is None else self.epsilon)

    def method(self, validated: bool = True, sketched: bool = False) -> Method:
        method = METHODS[self.tuner.method](self.data, self.degree, None)
        if not validated:
            return method
        self._folds = draw_folds(self.tuner.cv, self.data) if self._folds is None else self._folds
        method.check_folds(self._folds)
        if self.tuner.method == "dense" and not sketched:
            checks.check_room_for_folds(self.setup, len(self.data), self._folds)
        return replace(method, folds=self._folds)

    def check_size(self) -> None:
        METHODS[self.tuner.method].check_setup(self.setup, len(self.data))

    def tune(self, work: Work) -> Result:
        self.check_size()
        method, units = self.method(), standard_units(self.data.points)
        guess = 1.0 if self.tuner.anisotropy == "none" else units
        samples = method.samples(guess if self.epsilon is None else self.epsilon)
        recorder = Recorder(Scorer(self.setup, self._shape(samples, units), samples), work)
        self.check_parts(recorder.scorer)
        work.stage("Trying candidates")
        recorder.run(self.tuner.search)
        return self.conclude(recorder, method, work)

    def _shape(self, samples: Sequence[Sample], units: Array) -> Shape:
        tuner, clouds = self.tuner, [sample.nodes.points for sample in samples]
        if self.epsilon is not None:
            return Shape(self.epsilon)
        if tuner.anisotropy == "none":
            return one_epsilon(clouds)
        return per_axis(clouds, units, tuner.anisotropy == "full", tuner.kernel.has_shape)

    def check_parts(self, scorer: Scorer) -> None:
        greatest = scorer.bind([parameter.high for parameter in scorer.parameters])
        checks.check_smoothing(greatest, scorer.samples[0].nodes, self.data)
        for nodes, folds in scorer.samples:
            greatest.inverse.check_problem(greatest.system(nodes), int(folds.sizes.max()))

    def conclude(self, recorder: Recorder, method: Method, work: Work) -> Result:
        """Fit the best trial. One that only a sketch or a sample could solve is passed over."""
        ranked = recorder.ranked()
        if not ranked:
            raise nothing_solved(recorder.trials)
        for best in ranked:
            setup = recorder.setup_of(best)
            try:
                with np.errstate(all="ignore"):
                    fitted = method.fit(setup, work, run_scheme=True)
                break
            except UnsolvableError as error:
                reason = str(error)
        else:
            raise UnsolvableError(f"No candidate could be solved in full: {_with_remedy(reason)}")
        notes = about_sketch(recorder, best) or advice.about_edges(recorder, best)
        if skipped := ranked.index(best):
            judge = "sketch" if best.sketched else "search"
            which = "candidate" if skipped == 1 else f"{skipped} candidates"
            notes.append(
                f"The {which} that the {judge} ranked best could not be solved in full, so the "
                f"next one was taken. {_REMEDY}"
            )
        return self.result(setup, method, fitted, recorder, best, notes)

    def result(
        self,
        setup: Setup,
        method: Method,
        fitted: Fitted,
        recorder: Recorder,
        best: Trial,
        notes: list[str],
    ) -> Result:
        assert fitted.validation is not None and method.folds is not None  # noqa: PT018
        data, tested, entry_errors = self.data, method.folds.tested, fitted.validation.errors
        errors, model = self._per_row([entry_errors], method.folds), self._model(fitted)
        if not setup.cv.is_exact:
            notes = [*notes, f"The CV scheme {setup.cv.name!r} only approximates real refits."]
        filled = {"kernel": setup.kernel, "regularizer": setup.regularizer, "degree": self.degree}
        return Result(
            epsilon=setup.epsilon,
            errors=data.like_y(errors),
            score=float(setup.criterion.loss(by_row(entry_errors, tested))),
            model=model,
            tuner=self.tuner._replace(epsilon=setup.epsilon, **filled),
            noise=model._noise_level(),
            trials=tuple(recorder.trials),
            sketch_choices=sketch_choices(recorder),
            _best=best,
            _sampled=[len(sample.nodes) for sample in recorder.scorer.samples] != [len(data)],
            warnings=(*model.warnings, *notes, *fitted.caveats, *advice.about_errors(data, errors)),
            _data=data,
        )

    def fit(self) -> Model:
        self._require_fixed()
        self.check_size()
        try:
            method = self.method()
        except (DataError, SettingsError):
            if self.data.groups is not None:
                raise
            method = self.method(validated=False)  # too few points: only the std is lost
        return self._model(self._fit(method, run_scheme=False))

    def errors(self) -> Array:
        self._require_fixed()
        if self.setup.inverse.is_exact:
            self.check_size()
        method = self.method(sketched=not self.setup.inverse.is_exact)
        assert method.folds is not None
        if self.tuner.method != "dense":
            self._require_dense("A sketch's errors", unless=self.setup.inverse.is_exact)
            validation = self._fit(method, run_scheme=True).validation
            assert validation is not None
            return self.data.like_y(self._per_row([validation.errors], method.folds))
        sample = Sample(method.nodes(), method.folds)
        self.setup.inverse.check_problem(
            self.setup.system(sample.nodes), int(sample.folds.sizes.max())
        )
        with self._solving():
            repeats = [each._entry_errors for each in self.setup.evaluations(sample)]
        return self.data.like_y(self._per_row(repeats, method.folds))

    def inverse_matrix(self) -> Array:
        self._require_fixed()
        self._require_dense("inverse_matrix")
        setup, n = self.setup, len(self.data)
        require_doubles(
            (setup.regularizer.dense_matrices + 4) * n * n,
            f"An inverse of {n:,} points",
            "Use fewer points.",
        )
        system: System = setup.system(self.method(validated=False).nodes())
        setup.inverse.check_problem(system, 1)
        with self._solving():
            solutions = setup.inverse.solve(system, setup.regularizer)
            return np.mean([solution.apply(np.eye(n)) for solution in solutions], axis=0)

    def _require_fixed(self) -> None:
        if self.epsilon is None:
            raise SettingsError(
                "epsilon is still to be tuned. Pass epsilon, or call tune and use the result's "
                "model or tuner."
            )
        nodes = self.method(validated=False).nodes()
        checks.require_tuned(self.setup, nodes)
        checks.check_smoothing(self.setup, nodes, self.data)

    def _require_dense(self, what: str, unless: bool = False) -> None:
        if self.tuner.method != "dense" and not unless:
            raise UnsupportedError(f'{what} can only be had with method="dense".')

    @contextmanager
    def _solving(self) -> Iterator[None]:
        try:
            with linalg.one_thread(len(self.data) < THREADS_PAY_FROM), np.errstate(all="ignore"):
                yield
        except (UnsolvableError, np.linalg.LinAlgError) as error:
            raise UnsolvableError(
                f"The system cannot be solved: {_with_remedy(str(error))}"
            ) from None

    def _fit(self, method: Method, run_scheme: bool) -> Fitted:
        with Work(None, progress=None) as work:
            return self.fit_with(method, work, run_scheme)

    def fit_with(self, method: Method, work: Work, run_scheme: bool) -> Fitted:
        with self._solving():
            return method.fit(self.setup, work, run_scheme)

    def _model(self, fitted: Fitted) -> Model:
        data, variance = self.data, None
        if fitted.validation is not None:
            _, errors, variances = fitted.validation
            variance = np.mean(np.square(errors) / variances[:, None], axis=0)
        notes = advice.about_tail(data, self.degree)
        notes += advice.about_constant_columns(data, fitted.surface.system._epsilon)
        return Model(
            fitted.surface,
            data.frame,
            variance if variance is not None and np.isfinite(variance).all() else None,
            flat=data.flat,
            inputs=data.inputs,
            outputs=data.outputs,
            warnings=(*data.notes, *notes),
        )

    def _per_row(self, repeats: Sequence[Array], folds: Folds) -> Array:
        """One error for each row. Several give their root mean square, with their mean's sign.

        Their mean would be the error of an ensemble, which is smaller than that of one fit.
        """
        rows, errors = np.tile(folds.tested, len(repeats)), np.concatenate(repeats)
        counts = np.bincount(rows, minlength=len(self.data))
        combined = np.full((len(self.data), errors.shape[1]), np.nan)
        combined[rows] = errors
        if (several := counts > 1).any():
            for output, column in enumerate(errors.T):
                total, squares = (
                    np.bincount(rows, x, len(counts))[several] for x in (column, column**2)
                )
                combined[several, output] = np.copysign(np.sqrt(squares / counts[several]), total)
        return combined
