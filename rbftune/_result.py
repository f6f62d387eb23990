"""The outcome of tuning."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

from rbftune._base.types import Array, Epsilon
from rbftune._data.dataset import Dataset
from rbftune._model.model import Model
from rbftune._report.summary import summary_rows, summary_text
from rbftune._tuning.trial import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from rbftune._tuner import Tuner


@dataclass(frozen=True, eq=False)
class Alternative:
    """A model that the automatic recipe compared.

    Attributes:
        tuner: Its settings, with every choice filled in.
        score: Its CV error on the rows that were compared, over the chosen model's.
    """

    tuner: "Tuner"
    score: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What tuning chose and how well it predicts. Printing it gives a summary.

    Attributes:
        epsilon: The chosen ε in the units of X: a number, one for each axis, or a matrix.
        errors: y minus the prediction made without its fold, shaped like y. Never sketched. A
            row that is scored several times has the root mean square, with the mean's sign.
        score: The criterion of the CV errors; their RMSE under `likelihood`.
        model: The fit of all the data at the chosen parameters.
        tuner: The settings with every choice filled in, so `tuner.fit(X, y)` gives `model`.
        noise: The standard deviation of the noise that the smoothing implies, for each output.
        trials: Every candidate that the search tried, in order.
        warnings: What a user should know, as sentences.
        alternatives: The models that the automatic recipe compared and did not choose.
        sketch_choices: With several sketches, the trial that each alone would have chosen.
    """

    epsilon: Epsilon
    errors: Array
    score: float
    model: Model
    tuner: "Tuner"
    noise: float | Array
    trials: tuple[Trial, ...]
    warnings: tuple[str, ...]
    alternatives: tuple[Alternative, ...] = ()
    sketch_choices: tuple[Trial, ...] = ()
    _data: Dataset = field(compare=False)
    _best: Trial
    _sampled: bool  # whether the trials were scored on part of the data

    def plot(self, axes: "Axes | Sequence[Axes] | None" = None) -> "Figure":
        """Draw the scores, predicted against observed and, for one or two inputs, the fit."""
        from rbftune._report.plots import plot_result

        return plot_result(self, axes)

    def __repr__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        cell = 'style="text-align: left; vertical-align: top"'
        rows = (
            f"<tr><th {cell}>{escape(label)}</th><td {cell}>{escape(text)}</td></tr>"
            for label, text in summary_rows(self)
        )
        return f"<table>{''.join(rows)}</table>"
