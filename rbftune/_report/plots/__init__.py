"""Results as figures: the search, the CV predictions and, for one or two coordinates, the fit."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from rbftune._base import Array, SettingsError
from rbftune._report.comparison import Entry
from rbftune._report.plots.comparison import draw_curves, draw_errors, draw_seconds, has_curve
from rbftune._report.plots.curve import draw_curve
from rbftune._report.plots.fonts import make_legible
from rbftune._report.plots.importance import MOST_BARS, draw_importance
from rbftune._report.plots.labels import output_label
from rbftune._report.plots.maps import draw_std, draw_surface
from rbftune._report.plots.predictions import draw_predictions
from rbftune._report.plots.scores import draw_scores
from rbftune._report.plots.slices import drawn_axes
from rbftune._report.plots.ticks import space_ticks
from rbftune._report.plots.variogram import draw_variogram
from rbftune._tuning.outcome import Outcome

_MOST_OUTPUTS = 4
_WIDTH, _HEIGHT, _LINE = 5.0, 4.2, 0.22  # inches: of a panel, and of a row of a comparison

Panel = Callable[[Axes], None]
Place = tuple[int, int]


def plot_outcome(outcome: Outcome, axes: Axes | Sequence[Axes] | None = None) -> Figure:
    """Draw the scores, then each output's predictions and fit, and last each map's std."""
    data, outputs = outcome.lead.data, outcome.fits.output_count
    shown = [
        outcome.output(k) for k in range(min(outputs, _MOST_OUTPUTS) if axes is None else outputs)
    ]
    searched = any(trial.parameters for record in shown for trial in record.trials)
    each = [draw_predictions, *{1: [draw_curve], 2: [draw_surface]}.get(len(drawn_axes(data)), [])]
    panels: dict[Place, Panel] = {}
    for k, record in enumerate(shown):
        new = not any(record.trials is other.trials for other in shown[:k])
        if new and any(trial.parameters for trial in record.trials):
            panels[k, 0] = partial(draw_scores, record=record)
        for column, draw in enumerate(each, searched):
            panels[k, column] = partial(draw, record=record, name=output_label(outcome.fits, k))
    for k, record in enumerate(shown):
        if draw_surface in each and record.fit.calibration is not None:
            name = output_label(outcome.fits, k)
            panels[k, searched + 2] = partial(draw_std, record=record, name=name)
    if list(panels) == [(0, column) for column in range(4)]:  # too wide for a page
        panels = {divmod(column, 2): draw for (_, column), draw in panels.items()}
    labels = [label for own in data.space.columns.labels.values() for label in own]
    figure = _draw(panels, axes, [*(data.inputs or ()), *(outcome.fits.outputs or ()), *labels])
    if len(shown) < outputs:
        figure.suptitle(f"The first {len(shown)} of {outputs} outputs")
    return figure


def plot_comparison(entries: Sequence[Entry], axes: Axes | Sequence[Axes] | None) -> Figure:
    each = [draw_errors, draw_seconds, *[draw_curves] * any(map(has_curve, entries))]
    panels: dict[Place, Panel] = {
        (0, column): partial(draw, entries=entries) for column, draw in enumerate(each)
    }
    names = [str(entry.label) for entry in entries]
    return _draw(panels, axes, names, max(_HEIGHT, 1 + _LINE * len(entries)))


def plot_variogram(outcome: Outcome, axes: Any) -> Figure:
    fits, panels = outcome.fits, dict[Place, Panel]()
    for k in range(min(fits.output_count, _MOST_OUTPUTS) if axes is None else fits.output_count):
        own = partial(draw_variogram, record=outcome.output(k), name=output_label(fits, k))
        panels[divmod(k, 2)] = own
    return _draw(panels, axes, fits.outputs or ())


def plot_importance(
    first: Array, total: Array, inputs: Sequence[str], outputs: Sequence[str], axes: Any
) -> Figure:
    panels: dict[Place, Panel] = {
        divmod(k, 2): partial(draw_importance, first=own, total=whole, inputs=inputs, name=name)
        for k, (own, whole, name) in enumerate(zip(first.T, total.T, outputs, strict=True))
    }
    return _draw(panels, axes, [*inputs, *outputs], 2 + _LINE * min(len(inputs), MOST_BARS))


def _draw(
    panels: dict[Place, Panel], axes: Any, names: Iterable[str], height: float = _HEIGHT
) -> Figure:
    """Given axes are filled in the panels' order, as far as they reach. Spare ones are hidden."""
    targets = _new_axes(list(panels), height) if axes is None else _checked(axes)
    figure = _figure_of(targets[0])
    others = set(figure.axes) - set(targets[: len(panels)])
    for draw, ax in zip(panels.values(), targets, strict=False):
        draw(ax)
    for spare in targets[len(panels) :]:
        spare.set_axis_off()
    for ax in set(figure.axes) - others:  # with the colour bars and the scales on the right
        space_ticks(ax)
    make_legible(figure, names)
    return figure


def _new_axes(places: list[Place], height: float) -> list[Axes]:
    from matplotlib import pyplot

    rows, columns = (max(each) + 1 for each in zip(*places, strict=True))
    size = _WIDTH * columns, height * rows
    options: dict[str, Any] = {"figsize": size, "layout": ConstrainedLayoutEngine(w_pad=0.15)}
    try:
        figure = pyplot.figure(**options)  # so that notebooks and pyplot.show know of it
    except ImportError:  # a window was asked for, and there is no display
        figure = Figure(**options)
    cells = figure.add_gridspec(rows, columns)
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
