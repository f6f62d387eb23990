"""A result as a figure: the search, the CV predictions and, for one or two inputs, the fit."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rbftune._base import SettingsError
from rbftune._report.plots.fit import draw_curve, draw_surface
from rbftune._report.plots.fonts import make_legible
from rbftune._report.plots.predictions import draw_predictions
from rbftune._report.plots.scores import draw_scores
from rbftune._tuning.record import Record

_MOST_OUTPUTS = 4
_PANEL_INCHES = (4.8, 4.0)


def plot_record(record: Record, axes: Axes | Sequence[Axes] | None = None) -> Figure:
    """Draw the panels that apply: the scores, then each output's predictions and fit.

    Given axes are filled in that order, as far as they reach. Spare ones are hidden.
    """
    outputs, inputs = record.data.y.shape[1], record.data.frame.inputs
    inputs *= inputs == record.data.frame.axes  # a drift or a label has no value between rows
    searched = any(trial.parameters for trial in record.trials)
    each = [draw_predictions, *{1: [draw_curve], 2: [draw_surface]}.get(inputs, [])]
    panels: list[Callable[..., None]] = [draw_scores] if searched else []
    panels += [partial(draw, output=output) for output in range(outputs) for draw in each]

    if axes is None:
        targets = _new_axes(searched, min(outputs, _MOST_OUTPUTS), len(each))
        if outputs > _MOST_OUTPUTS:
            _figure_of(targets[0]).suptitle(f"The first {_MOST_OUTPUTS} of {outputs} outputs")
    else:
        targets = _checked(axes)
    for draw, ax in zip(panels, targets, strict=False):
        draw(ax, record)
    for spare in targets[len(panels) :]:
        spare.set_axis_off()
    make_legible(_figure_of(targets[0]), (record.data.inputs or ()) + (record.data.outputs or ()))
    return _figure_of(targets[0])


def _new_axes(searched: bool, rows: int, each: int) -> list[Axes]:
    """A row for each output, with the scores at the start of the first."""
    from matplotlib import pyplot

    columns, (width, height) = searched + each, _PANEL_INCHES
    options: dict[str, Any] = {"figsize": (width * columns, height * rows), "layout": "constrained"}
    try:
        figure = pyplot.figure(**options)  # so that notebooks and pyplot.show know of it
    except ImportError:  # a window was asked for, and there is no display
        figure = Figure(**options)
    cells = figure.add_gridspec(rows, columns)
    places = [(0, 0)] * searched + [(i, searched + j) for i in range(rows) for j in range(each)]
    return [figure.add_subplot(cells[place]) for place in places]


def _checked(axes: Any) -> list[Axes]:
    given = list(np.ravel(np.array(axes, dtype=object)))
    if not given or not all(isinstance(ax, Axes) for ax in given):
        raise SettingsError(
            f"axes must be one matplotlib Axes or a sequence of them, not {axes!r}. "
            "Make them with pyplot.subplots, or leave axes out."
        )
    return given


def _figure_of(ax: Any) -> Figure:
    return ax.figure.figure  # the outermost, since a subfigure cannot be saved
