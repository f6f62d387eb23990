"""`Tuner` and `Result`: the public face of a study and of its outcome."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from rbftune._api.model import Model
from rbftune._base import Array, Epsilon, Index, SettingsError, Work
from rbftune._data.columns import read_columns
from rbftune._data.geometry import with_coordinates
from rbftune._messages import issue, sentences, worded
from rbftune._model.files import read_fits
from rbftune._model.fits import differs
from rbftune._parts.part import changed
from rbftune._report.summary import as_html, as_text, summary_rows
from rbftune._tuning.held_out import check_test, with_test_errors
from rbftune._tuning.outcome import Outcome, tune_as_told
from rbftune._tuning.prepare import check_targets, prepare
from rbftune._tuning.record import Record, Trial
from rbftune._tuning.settings import TunerSettings, located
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
        crs: The system, as pyproj reads it, of the inputs named like east and north, or else of the
            first two. A geographic one implies `"lonlat"`. A GeoDataFrame brings its own, or is
            reprojected to this one.
        method: One dense system, blended patches, or a subset of centres.
        outliers: `"confine"` looks for values far from their neighbours'. They take no part in
            tuning or scoring, and the model meets them only up to the nearest ordinary rows.
            `"discount"` fits without them, and `"keep"` does not look.
        outputs: Whether several outputs have `"shared"` parameters or `"separate"` models.
        limits: (low, high), of which either may be `None`. No prediction, interval or draw lies
            beyond them.
        calibration: `"local"` lets the standard deviation follow the size of nearby CV errors,
            and of those across gaps and past the edge of the data.
        transform: The scale on which y is fitted. Predictions and errors are in y's own units.
        warp: `"axes"` tunes a stretch of one end of each coordinate; or give its strengths.
        drift: Columns of X, by name or position, that enter the trend and not the distance.
        categories: Columns of X that hold labels. A data frame's text counts by itself.
        similarity: For each of those, the correlation between its labels and the variance of
            their offsets, as a pair. They are tuned unless given.
        gradient_lam: The λ of `gradients`, in the units of y/x squared over the kernel's variance:
            a number, or one for each coordinate. `"auto"` tunes one level, and `"axes"` one for
            each. `None` is `"auto"` if the regularizer is tuned; if not, a slope's variance is
            raised by the share λ.
        ignored_gradients: Inputs, by name or position, along which `gradients` are not used.
        chosen_on: On how many rows `rbftune.tune` chose these settings. Only its `start` reads it.
        kept: Which of these settings it was given, and does not choose anew after a `start`.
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
        gradients: Any = None,
        at: Any = None,
        test: Any = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "Result":
        """Choose whatever is left to tune, and fit all the data.

        Args:
            X: The points, (n, d), or (n,) in one dimension.
            y: The values, (n,), or (n, m) for several outputs, with NaN for gaps.
            groups: A label for each row. A group is never split between folds.
            sigma: Each row's relative noise. The smoothing becomes λ·diag(σ²)/mean(σ²).
            gradients: ∂y/∂x at the rows, (n, d), or (n, d, m) for several outputs, with NaN where
                there is none. A row's value and gradient are left out together.
            at: Where predictions are wanted. The result's score is then the error there.
            test: Points and their true values, (Z, t). Each trial is then also fitted to all the
                data, for its `test_error`. It never steers the choice.
            n_jobs: The number of workers, as in joblib.
            progress: Whether to show a bar. By default one appears in a terminal or notebook
                when the work takes more than a second. `False` also hides the notice that a
                dense search will be long.
        """
        with Work(n_jobs, progress) as work:
            problem = prepare(tuner := located(self, X), X, y, groups, sigma, work, gradients)
            held_out = check_test(test, problem.given)
            outcome = tune_as_told(tuner, problem, work, check_targets(at, problem.given))
            return reported(with_test_errors(outcome, held_out, work))

    def errors(
        self,
        X: Any,
        y: Any,
        epsilon: Any = None,
        *,
        groups: Any = None,
        sigma: Any = None,
        gradients: Any = None,
    ) -> Array:
        """y minus the prediction made without its fold, as the chosen parts compute it.

        With `sera` these are sketched, need O(ns) memory, and do not estimate the true error.
        With `vecchia` they approximate those of one dense system, whatever the method, in O(n).
        """
        studies = self._studies(X, y, epsilon, groups, sigma, gradients)
        order = np.argsort([place for study in studies for place in study.data.places])
        errors = np.hstack([study.errors() for study in studies])[:, order]
        return errors[:, 0] if studies[0].data.flat else errors

    def fit(
        self,
        X: Any,
        y: Any,
        epsilon: Any = None,
        *,
        groups: Any = None,
        sigma: Any = None,
        gradients: Any = None,
    ) -> Model:
        """Fit with every parameter given. The folds only calibrate the standard deviation."""
        studies = self._studies(X, y, epsilon, groups, sigma, gradients)
        model = Model([study.fit() for study in studies])
        issue(model.warnings)
        return model

    def inverse_matrix(self, X: Any, epsilon: Any = None, y: Any = None) -> Array:
        """The dense matrix that stands in for K⁻¹, such as V_s. Only `greedy` needs `y`."""
        if y is None and self.regularizer.needs_values:
            raise SettingsError(f"The regularizer {self.regularizer.name!r} looks at y. Pass y.")
        table = with_coordinates(X, None, "X")
        values = (
            np.zeros(len(read_columns(table, self.drift, self.categories)[1])) if y is None else y
        )
        plain = changed(
            located(self, X), outliers="keep", epsilon=self.epsilon if epsilon is None else epsilon
        )
        plain = changed(plain, transform="identity") if y is None else plain
        problem = prepare(plain, X, values)
        return Study(plain, problem.dataset(problem.given.places)).inverse_matrix()

    def _studies(
        self, X: Any, y: Any, epsilon: Any, groups: Any, sigma: Any, gradients: Any
    ) -> list[Study]:
        """With nothing to tune, outputs part only where their rows differ."""
        tuner = located(self, X)
        tuner = tuner if epsilon is None else changed(tuner, epsilon=epsilon)
        problem = prepare(tuner, X, y, groups, sigma, None, gradients)
        return [Study(tuner, problem.dataset(own)) for own in problem.by_rows(problem.given.places)]


def load(path: str | os.PathLike[str]) -> Model:
    """Open a model that `Model.save` wrote. The file holds data only, and none of it is run.

    Raises:
        ModelFileError: The file cannot be read, is not a model, is cut short, altered or from a
            newer release, or needs a plugin that is missing or has changed.
    """
    return Model(read_fits(path, Tuner).parts)


@dataclass(frozen=True, eq=False)
class Alternative:
    """A model that the automatic recipe compared.

    Attributes:
        tuner: Its settings, with every choice filled in.
        score: Its CV error on the rows that were compared, over the chosen model's.
    """

    tuner: Tuner
    score: float


class Result:
    """What tuning chose and how well it predicts. Printing it gives a summary.

    `result[key]` is one output's result, by name or position. Where outputs have separate models,
    only that has an `epsilon`, a `tuner`, `trials`, `alternatives` and `sketch_choices`.

    Attributes:
        errors: y minus the prediction made without its fold, shaped like y. Never sketched. A
            row that is scored several times has the root mean square, with the mean's sign.
        score: The criterion of the CV errors, or of those expected at the points `at`. From
            `rbftune.tune` without `groups` or `cv`, it is for the area that the rows cover. Under
            `likelihood` it is the RMSE. Suspect rows do not count.
        model: The fit of all the data at the chosen parameters.
        noise: The standard deviation of the noise that the smoothing implies, for each output.
        notes: What was decided for the user and needs no action, as sentences.
        warnings: What the user should act on, as sentences. Each is also a `TuningWarning`.
        outliers: The positions of the rows that are suspect in any output, whether confined or
            discounted. Their `errors` are those of the fit of the ordinary rows.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome = Outcome(tuple(map(_worded, outcome.records)))
        flat, found = outcome.fits.flat, [(own.fit.names, own.findings) for own in outcome.records]
        self.errors: Array = outcome.errors[:, 0] if flat else outcome.errors
        self.score: float = outcome.score
        self.model: Model = Model(outcome.fits.parts)
        self.noise: float | Array = float(outcome.noise[0]) if flat else outcome.noise
        self.notes: tuple[str, ...] = sentences(found, warns=False)
        self.warnings: tuple[str, ...] = sentences(found, warns=True)
        self.outliers: Index = outcome.suspects

    def __getitem__(self, key: str | int) -> "Result":
        """One output's result, by name or position."""
        return Result(Outcome((self._outcome.output(key),)))

    @property
    def z_scores(self) -> Array:
        """Each CV error over its standard deviation. Under a transform, on the fitted scale."""
        return self._outcome.z_scores.reshape(self.errors.shape)

    @property
    def epsilon(self) -> Epsilon:
        """The chosen ε in the units of X: a number, one for each axis, or a matrix."""
        return self._shared("epsilon").epsilon

    @property
    def tuner(self) -> Tuner:
        """The settings with every choice filled in, so `tuner.fit(X, y)` gives `model`."""
        return cast(Tuner, self._shared("tuner").settings)  # a changed copy keeps its class

    @property
    def trials(self) -> tuple[Trial, ...]:
        """Every candidate that the search tried, in order."""
        return self._shared("trials").trials

    @property
    def alternatives(self) -> tuple[Alternative, ...]:
        """The models that the automatic recipe compared and did not choose."""
        rivals = self._shared("alternatives").rivals
        return tuple(Alternative(cast(Tuner, own), score) for own, score in rivals)

    @property
    def sketch_choices(self) -> tuple[Trial, ...]:
        """With several sketches, the trial that each alone would have chosen."""
        return self._shared("sketch_choices").sketch_choices

    def _shared(self, what: str) -> Record:
        if not self._outcome.fits.shares_parameters:
            raise differs(what, "result")
        return self._outcome.lead

    def plot(self, axes: "Axes | Sequence[Axes] | None" = None) -> "Figure":
        """Draw the search, the CV predictions and, for one or two coordinates, the fit.

        Given `axes` are filled in that order, and then with each map's standard deviation.
        """
        from rbftune._report.plots import plot_outcome

        return plot_outcome(self._outcome, axes)

    def plot_variogram(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the data's semivariogram beside the one that the model expects of the same pairs.

        Both are on the fitted scale, and without the trend. Several outputs get a panel each.
        """
        from rbftune._report.plots import plot_variogram

        return plot_variogram(self._outcome, ax)

    def __repr__(self) -> str:
        return as_text(summary_rows(self._outcome, self.notes, self.warnings))

    def _repr_html_(self) -> str:
        return as_html(summary_rows(self._outcome, self.notes, self.warnings))


def _worded(record: Record) -> Record:
    fit = replace(record.fit, findings=worded(record.fit.findings))
    search, result = worded(record.about_search), worded(record.about_result)
    return replace(record, fit=fit, about_search=search, about_result=result)


def reported(outcome: Outcome) -> Result:
    """The result of a public call, whose warnings are issued."""
    issue((result := Result(outcome)).warnings)
    return result
