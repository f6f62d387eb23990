"""What the panels call things, which rows they show, and on what scale."""

import re
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.transforms import ScaledTranslation

from rbftune._base import Array, Index, name_rows
from rbftune._data.dataset import Dataset
from rbftune._model.fits import Fits
from rbftune._report.summary import treatment
from rbftune._tuning.advice import parameter_name
from rbftune._tuning.record import Record, Trial

MOST_POINTS = 1000  # more would hide a fit
BAR = 1.04, 0, 0.045, 1  # a colour bar, in shares of its panel, whose height it so keeps
STAR: dict[str, Any] = {"marker": "*", "ls": "", "c": "C1", "ms": 14, "mec": "k", "label": "chosen"}
_MARGIN = 0.02
_WIDE = 20  # the ratio of the ends from which a scale is logarithmic


def input_label(data: Dataset, axis: int) -> str:
    if data.inputs:
        return literal(data.inputs[axis])
    if data.space.lonlat and axis in (globe := data.space.columns.axes[:2]):
        return ("longitude", "latitude")[globe.index(axis)]
    return "x" if data.space.inputs == 1 else data.input_name(axis)


def output_label(fits: Fits, output: int) -> str:
    if fits.outputs:
        return literal(fits.outputs[output])
    return "y" if fits.output_count == 1 else f"output {output}"


def show_dates(axis: Axis, data: Dataset, column: int) -> None:
    """If that input is dates, whose days matplotlib also counts from 1970."""
    if column in data.space.columns.dates:
        axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def symbol(parameter: str) -> str:
    name = literal(parameter_name(parameter))
    return "λ" if parameter == "lam" else re.sub(r"\bepsilon\b", "ε", name)


def parameter_of(trials: Sequence[Trial], name: str) -> Array:
    return np.array([trial.parameters[name] for trial in trials])


def numbers_of(trials: Sequence[Trial], field: str) -> Array:
    """With NaN for `None`."""
    return np.array([getattr(trial, field) for trial in trials], dtype=np.float64)


def is_wide(values: Array) -> bool:
    known = values[np.isfinite(values)]
    return len(known) > 0 and bool(0 < _WIDE * known.min() < known.max())


def steps_over(values: Array, count: int) -> Array:
    low, high = values.min(), values.max()
    constant = high - low <= 1e-13 * abs(high)
    margin = (_MARGIN * abs(high) or 1.0) if constant else _MARGIN * (high - low)
    return np.linspace(low - margin, high + margin, count)


def thin(rows: Index, most: int) -> tuple[Index, str]:
    """About `most` of the rows at most, the same on every call, and a title line that says so."""
    if len(rows) <= 1.25 * most:
        return rows, ""
    kept = np.random.default_rng(0).choice(rows, most, replace=False)
    return kept, f"\nshowing {most:,} random points of {len(rows):,}"


def dot_area(count: int) -> float:
    """A marker size that keeps many points apart and few points visible."""
    return float(np.clip(4000 / max(count, 1), 4, 25))


def literal(name: str) -> str:
    """matplotlib would read the text between two dollar signs as a formula."""
    return name.replace("$", r"\$")


def legend_below(ax: Axes, *twins: Axes) -> None:
    """Under the axes, where it hides nothing."""
    handles = [each for own in (ax, *twins) for each in own.get_legend_handles_labels()[0]]
    below = float(ax.xaxis.label.get_fontsize()) * -3.2 / 72
    anchor = ax.transAxes + ScaledTranslation(0, below, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": anchor}
    legend = ax.legend(
        handles=handles, loc="upper center", ncols=2, fontsize="small", frameon=False, **place
    )
    for dots in legend.legend_handles:
        if isinstance(dots, PathCollection):
            dots.set_sizes(np.maximum(dots.get_sizes(), 20))


def mark_outliers(ax: Axes, record: Record, x: Array, y: Array) -> None:
    """One that lies beyond the axes is drawn at their edge, so that the rest stays readable."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    inside = np.clip(x, left, right), np.clip(y, low, high)
    off = "\n(at the edge if beyond it)" if not np.array_equal(inside, (x, y)) else ""
    rows = name_rows(cast(Dataset, record.data.suspects).rows, 4)
    label = f"suspect and {treatment(record)}: {rows}{off}"
    ax.scatter(*inside, marker="x", color="C3", clip_on=False, zorder=3, label=label)
    ax.set(xlim=(left, right), ylim=(low, high))
