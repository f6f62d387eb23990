"""The scores of a grid of two parameters, as a heat map."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.ticker import MaxNLocator

from rbftune._base import Array
from rbftune._report.plots.labels import BAR, STAR, is_wide, numbers_of, parameter_of, symbol
from rbftune._tuning.record import Record, Trial


def is_grid(trials: Sequence[Trial], names: Sequence[str]) -> bool:
    """Whether two parameters vary, and every pair of their values was tried."""
    if len(names) != 2:
        return False
    x, y = (parameter_of(trials, name).tolist() for name in names)
    return 1 < len(set(zip(x, y, strict=True))) == len(set(x)) * len(set(y))


def draw_heat(ax: Axes, record: Record, names: Sequence[str], scores: Array, label: str) -> None:
    x, y = (parameter_of(record.trials, name) for name in names)
    (across, column), (up, row) = (np.unique(each, return_inverse=True) for each in (x, y))

    def as_field(values: Array) -> Array:
        field = np.full((len(up), len(across)), np.nan)
        field[row, column] = values
        return field

    norm = LogNorm() if is_wide(scores) else Normalize()
    norm = SymLogNorm(1) if record.settings.criterion.is_likelihood else norm
    mesh = ax.pcolormesh(_edges(across), _edges(up), as_field(scores), norm=norm, cmap="YlGnBu")
    ax.figure.colorbar(mesh, cax=ax.inset_axes(BAR), label=label)
    ax.set(xlabel=symbol(names[0]), xscale="log" if is_wide(across) else "linear")
    ax.set(ylabel=symbol(names[1]), yscale="log" if is_wide(up) else "linear")
    ax.set(xlim=_edges(across)[[0, -1]], ylim=_edges(up)[[0, -1]])
    _draw_conditions(ax, across, up, as_field(np.log10(numbers_of(record.trials, "condition"))))
    if (failed := np.isnan(scores)).any():
        ax.plot(x[failed], y[failed], "x", color="C3", markersize=4, label="unsolvable")
    if record.best in record.trials:
        ax.plot(*(record.best.parameters[name] for name in names), **STAR)
    if np.isfinite(tests := numbers_of(record.trials, "test_error")).any():
        least = np.nanargmin(tests)
        ax.plot(x[least], y[least], "o", mfc="none", mec="k", ms=15, label="least test error")


def _draw_conditions(ax: Axes, across: Array, up: Array, powers: Array) -> None:
    if not (known := powers[np.isfinite(powers)]).size:
        return
    levels = np.asarray(MaxNLocator(5, integer=True).tick_values(0, known.max() + 1))
    if (levels := levels[(known.min() < levels) & (levels < known.max())]).size:
        # Between the cells it must interpolate on the scales that are drawn, which may be logs.
        x, y = ax.xaxis.get_transform().transform(across), ax.yaxis.get_transform().transform(up)
        scaled = ax.transLimits + ax.transAxes
        lines = ax.contour(x, y, powers, levels, colors="C3", linewidths=0.7, transform=scaled)
        ax.clabel(lines, fmt="1e%d", fontsize="x-small")
        ax.plot([], [], color="C3", linewidth=0.7, label="condition number")


def _edges(values: Array) -> Array:
    """Halfway between the values, on the scale that they are drawn on."""
    places = np.log(values) if is_wide(values) else values
    padded = np.pad(places, 1, mode="reflect", reflect_type="odd")
    edges = (padded[:-1] + padded[1:]) / 2
    return np.exp(edges) if is_wide(values) else edges
