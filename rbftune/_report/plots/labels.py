"""What the panels call the columns, and which rows they show."""

import numpy as np
from matplotlib.axes import Axes

from rbftune._base import Array, Index
from rbftune._data.dataset import Dataset


def input_label(data: Dataset, axis: int) -> str:
    if data.inputs:
        return _literal(data.inputs[axis])
    if data.frame.lonlat:
        return ("longitude", "latitude")[axis]
    return "x" if data.frame.inputs == 1 else data.input_name(axis)


def output_label(data: Dataset, output: int) -> str:
    if data.outputs:
        return _literal(data.outputs[output])
    return "y" if data.y.shape[1] == 1 else f"output {output}"


def thin(rows: Index, most: int) -> tuple[Index, str]:
    """At most `most` of the rows, the same on every call, and a title line that says so."""
    if len(rows) <= most:
        return rows, ""
    kept = np.random.default_rng(0).choice(rows, most, replace=False)
    return kept, f"\nshowing {most:,} random points of {len(rows):,}"


def dot_area(count: int) -> float:
    """A marker size that keeps many points apart and few points visible."""
    return float(np.clip(4000 / max(count, 1), 4, 25))


def _literal(name: str) -> str:
    """matplotlib would read the text between two dollar signs as a formula."""
    return name.replace("$", r"\$")


def mark_outliers(ax: Axes, x: Array, y: Array) -> None:
    """One that lies beyond the axes is drawn at their edge, so that the rest stays readable."""
    (left, right), (low, high) = ax.get_xlim(), ax.get_ylim()
    inside = np.clip(x, left, right), np.clip(y, low, high)
    off = " (at the edge if beyond it)" if not np.array_equal(inside, (x, y)) else ""
    ax.scatter(*inside, marker="x", color="C3", clip_on=False, zorder=3, label=f"discounted{off}")
    ax.set(xlim=(left, right), ylim=(low, high))
