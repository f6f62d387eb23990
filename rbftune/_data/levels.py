"""Columns that take only a few levels, as in a designed experiment.

A row that is left out of such data has neighbours at its own level, so its error says nothing of
the surface between levels. Leaving out a whole level does.
"""

from typing import NamedTuple

import numpy as np

from rbftune._base import Array, Index
from rbftune._core import Fold
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each, label_equal_rows

_ROWS_PER_LEVEL = 2.5  # on average; with fewer, most rows are alone at their level anyway
_APART = 3  # the least gap between levels, over the widest gap inside one
_WOBBLE = 0.5  # the share of a column's range that its levels may fill
_MOST_AXES = 100  # no design has more, and among so many some show levels by chance
_MOST_FOLDS = 12  # for each column


class Levels(NamedTuple):
    """One column's levels, each from `low` to `high`."""

    axis: int
    low: Array
    high: Array

    def label(self, points: Array) -> Index:
        return np.searchsorted((self.high[:-1] + self.low[1:]) / 2, points[:, self.axis])

    def away(self, points: Array) -> Array:
        """0 at a level, rising smoothly to 1 a quarter of the way to the next, and outside all."""
        x, label = points[:, self.axis], self.label(points)
        gaps = np.pad(self.low[1:] - self.high[:-1], 1, mode="edge")
        share = np.maximum(
            (self.low[label] - x) / gaps[label], (x - self.high[label]) / gaps[label + 1]
        )
        return np.sin(np.pi / 2 * np.clip(4 * share, 0, 1)) ** 2

    def folds(self, points: Array, scored: Index) -> list[Fold]:
        """They leave out the levels that have others on both sides among these points.

        In a symmetric function each level gives its mirror image away, so those go together.
        """
        label = self.label(points)
        inner = np.unique(label[scored])
        inner = inner[(label.min() < inner) & (inner < label.max())]
        some, last = inner[:: max(1, -(-len(inner) // _MOST_FOLDS))], len(self.low) - 1
        # The two in the middle would leave a wide gap, so they part unless they are all there is.
        apart = 1 if last > 3 else 0
        pairs = {frozenset({k, last - k if abs(last - 2 * k) > apart else k}) for k in some}
        left_out = [np.isin(label, [*pair]) for pair in sorted(pairs, key=min)]
        return [Fold(scored[out[scored]], np.flatnonzero(out)) for out in left_out]


def find_levels(data: Dataset, least: int = 3) -> list[Levels]:
    """With fewer than three levels, none can be left out between others."""
    return [levels for levels in data.cached(_all_levels) if len(levels.low) >= least]


def _all_levels(data: Dataset) -> list[Levels]:
    if data.space.lonlat or data.space.axes > _MOST_AXES:
        return []
    points = data.positions
    if points.shape == data.points.shape:
        points = points[first_of_each(data.site)]
    else:  # a position may come with several labels
        points = points[first_of_each(label_equal_rows(points))]
    found = (_levels_of(axis, np.sort(column)) for axis, column in enumerate(points.T))
    return [levels for levels in found if levels is not None]


def _levels_of(axis: int, column: Array) -> Levels | None:
    """The finest split of a sorted column whose gaps stand out from all the others."""
    gaps, most = np.diff(column), int(len(column) / _ROWS_PER_LEVEL)
    ranked = np.sort(gaps)[::-1][:most]  # cutting at the first k makes k + 1 levels
    apart = ranked[:-1] > _APART * ranked[1:] + 1e-9 * (column[-1] - column[0])
    tight = np.cumsum(ranked[:-1]) >= (1 - _WOBBLE) * gaps.sum()
    if not (splits := np.flatnonzero(apart & tight)).size:
        return None
    exact = ranked[splits[-1] + 1] <= 1e-9 * gaps.sum()
    last = splits[-1] if exact else splits[np.argmax(ranked[splits] / ranked[splits + 1])]
    cuts = np.flatnonzero(gaps >= ranked[last])
    return Levels(axis, column[np.r_[0, cuts + 1]], column[np.r_[cuts, -1]])
