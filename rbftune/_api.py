"""`Tuner` and `Result`: the public face of a study and of its record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from rbftune._base import Array, Epsilon, Index, SettingsError, Work
from rbftune._data.columns import read_columns
from rbftune._model.model import Model
from rbftune._model.origin import Above
from rbftune._parts.part import changed
from rbftune._report.summary import as_html, as_text, summary_rows
from rbftune._tuning.held_out import check_test, with_test_errors
from rbftune._tuning.prepare import check_targets, prepare, with_outliers
from rbftune._tuning.record import Record, Trial
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Tuner(TunerSettings):
    """A choice of parts. It does what it is told, and adds no scaling, jitter or polynomial.

    Give each part as an object, a name, or a dict with `name` and its settings.

    Attributes:
        kernel: The function of distance.
        regularizer: How the kernel matrix is shifted and factored.
        inverse: Whether candidates are compared exactly, on a sparse factor or on a sketch.
        cv: Which rows are left out together.
        search: Which candidates are tried.
        criterion: What the search minimises.
        epsilon: Fixes ε, in the units of X: a number, one for each axis, or a matrix E with
            t = ‖E(x − x′)‖. `None` tunes it.
        degree: Of the polynomial tail; −1 is none. `None` is the least that the kernel needs.
        anisotropy: Tune one ε, one for each axis, or a rotated ellipse.
        coordinates: `"lonlat"` takes degrees and uses chord distances, with ε per degree.
        method: One dense system, blended patches, or a subset of centres.
        outliers: `"discount"` looks for gross errors in y, and fits without those rows.
        calibration: `"local"` lets the standard deviation follow the size of nearby CV errors.
        transform: The scale on which y is fitted. Predictions and errors are in y's own units.
        warp: `"axes"` tunes a bend of each coordinate; or give those numbers.
        drift: Columns of X, by name or position, that enter the trend and not the distance.
        categories: Columns of X that hold labels. A data frame's text counts by itself.
        similarity: For each of those, the correlation between its labels and the variance of
            their offsets, as a pair. They are tuned unless given.
        allowance: A factor on the score and the standard deviation. Many parameters that were
            tuned on few rows make the CV errors smaller than those of new rows.
    """

    if TYPE_CHECKING:  # names and dicts are accepted, which the field types do not show

        def __init__(self, **settings: Any) -> None: ...

    def tune(
        self,
        X: Any,
        y: Any,
        *,
        groups: Any = None,
        sigma: Any = None,
        at: Any = None,
        test: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "Result":
        """Choose whatever is left to tune, and fit all the data.

        Args:
            X: The points, (n, d), or (n,) in one dimension.
            y: The values, (n,), or (n, m) for outputs that share one kernel.
            groups: A label for each row. A group is never split between folds.
            sigma: Each row's relative noise. The smoothing becomes λ·diag(σ²)/mean(σ²).
            at: Where predictions are wanted. The result's score is then the error there.
            test: Points and their true values, (Z, t). Each trial is then also fitted to all the
                data, for its `test_error`. It never steers the choice.
            n_jobs: The number of workers, as in joblib.
            progress: Whether to show a bar. By default one appears in a terminal or notebook
                when the work takes more than a second. `False` also hides the notice that a
                dense search will be long.
        """
        with Work(n_jobs, progress) as work:
            study = self._study(X, y, None, groups, sigma)
            held_out = check_test(test, study.data)
            record = study.tune(work, check_targets(at, study.data))
            return as_result(with_test_errors(record, study.data, held_out, work))

    def errors(
        self, X: Any, y: Any, epsilon: Any = None, *, groups: Any = None, sigma: Any = None
    ) -> Array:
        """y minus the prediction made without its fold, as the chosen parts compute it.

        With `sera` these are sketched, need O(ns) memory, and do not estimate the true error.
        With `vecchia` they approximate those of one dense system, whatever the method, in O(n).
        """
        return self._study(X, y, epsilon, groups, sigma).errors()

    def fit(
        self, X: Any, y: Any, epsilon: Any = None, *, groups: Any = None, sigma: Any = None
    ) -> Model:
        """Fit with every parameter given. The folds only calibrate the standard deviation."""
        return Model(self._study(X, y, epsilon, groups, sigma).fit())

    def inverse_matrix(self, X: Any, epsilon: Any = None, y: Any = None) -> Array:
        """The dense matrix that stands in for K⁻¹, such as V_s. Only `greedy` needs `y`."""
        if y is None and self.regularizer.needs_values:
            raise SettingsError(f"The regularizer {self.regularizer.name!r} looks at y. Pass y.")
        values = np.zeros(len(read_columns(X, self.drift, self.categories)[1])) if y is None else y
        plain = changed(self, outliers="keep", epsilon=self.epsilon if epsilon is None else epsilon)
        plain = changed(plain, transform="identity") if y is None else plain
        return Study(plain, prepare(plain, X, values)).inverse_matrix()

    def _study(self, X: Any, y: Any, epsilon: Any, groups: Any, sigma: Any) -> Study:
        tuner = self if epsilon is None else changed(self, epsilon=epsilon)
        return Study(tuner, prepare(tuner, X, y, groups, sigma))


Above.tuner = lambda given: given if isinstance(given, Tuner) else Tuner.model_validate(given)
Above.fit = lambda settings, data: Study(settings, data).fit()


@dataclass(frozen=True, eq=False)
class Alternative:
    """A model that the automatic recipe compared.

    Attributes:
        tuner: Its settings, with every choice filled in.
        score: Its CV error on the rows that were compared, over the chosen model's.
    """

    tuner: Tuner
    score: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What tuning chose and how well it predicts. Printing it gives a summary.

    Attributes:
        epsilon: The chosen ε in the units of X: a number, one for each axis, or a matrix.
        errors: y minus the prediction made without its fold, shaped like y. Never sketched. A
            row that is scored several times has the root mean square, with the mean's sign.
        score: The criterion of the CV errors, or of those expected at the points `at`. Under
            `likelihood` it is their RMSE. Outliers do not count.
        model: The fit of all the data at the chosen parameters.
        tuner: The settings with every choice filled in, so `tuner.fit(X, y)` gives `model`.
        noise: The standard deviation of the noise that the smoothing implies, for each output.
        trials: Every candidate that the search tried, in order.
        warnings: What a user should know, as sentences.
        alternatives: The models that the automatic recipe compared and did not choose.
        outliers: The positions of the rows that were discounted. Their `errors` are the model's.
        sketch_choices: With several sketches, the trial that each alone would have chosen.
    """

    epsilon: Epsilon
    errors: Array
    score: float
    model: Model
    tuner: Tuner
    noise: float | Array
    trials: tuple[Trial, ...]
    warnings: tuple[str, ...]
    alternatives: tuple[Alternative, ...] = ()
    sketch_choices: tuple[Trial, ...] = ()
    outliers: Index
    _record: Record

    def plot(self, axes: "Axes | Sequence[Axes] | None" = None) -> "Figure":
        """Draw the search, the CV predictions and, for one or two coordinates, the fit.

        Given `axes` are filled in that order, and then with each map's standard deviation.
        """
        from rbftune._report.plots import plot_record

        return plot_record(self._shown(), axes)

    def _shown(self) -> Record:
        """The record, with what `dataclasses.replace` may have changed here."""
        own: Any = {"settings": self.tuner, "score": self.score, "notes": self.warnings}
        return replace(self._record, fit=replace(self._record.fit, warnings=()), **own)

    def __repr__(self) -> str:
        return as_text(summary_rows(self._shown()))

    def _repr_html_(self) -> str:
        return as_html(summary_rows(self._shown()))


def as_result(record: Record) -> Result:
    out = record.data.discounted
    return Result(
        epsilon=record.epsilon,
        errors=with_outliers(record.data, record.errors, record.fit),
        score=record.score,
        model=Model(record.fit),
        tuner=cast(Tuner, record.settings),  # a changed copy keeps its class
        noise=record.fit.noise_level(),
        trials=record.trials,
        warnings=record.warnings,
        alternatives=tuple(Alternative(cast(Tuner, own), score) for own, score in record.rivals),
        sketch_choices=record.sketch_choices,
        outliers=np.zeros(0, dtype=np.intp) if out is None else out.rows,
        _record=record,
    )
