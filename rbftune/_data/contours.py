"""Rows that follow contours. Each shows its neighbours' value, however close the lines lie."""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, extent
from rbftune._data.sites import label_equal_rows

_JUDGED = 600
_ALONG = 0.5  # the share of rows whose neighbour has the very same value
_STRAIGHT = 0.9  # the usual cosine between the two nearest of a row's level. On a terrace it is 0.7.
_BESIDE = 1.2  # times the rows' spacing, from which points lie off the lines in any direction


def contours_around(targets: Array, positions: Array, y: Array) -> Index | None:
    """Each row's level, if the targets lie between contours. Both are in random order."""
    level, live = label_equal_rows(y), extent(positions) > 0
    if live.sum() < 2 or not 3 <= np.bincount(level).max() < len(y) / 2:
        return None
    spread = positions[:, live].std(axis=0)
    placed, points = (each[:, : len(live)][:, live] / spread for each in (positions, targets))
    tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
    spacing, _, beside = _neighbours(tree, placed[:_JUDGED], first=2)
    if np.mean(level[beside] == level[:_JUDGED]) < _ALONG:
        return None
    apart = KDTree(np.c_[placed, level * extent(placed).sum()], balanced_tree=False)
    if _neighbours(apart, apart.data[:_JUDGED], first=2)[1] < _STRAIGHT:
        return None
    gap, cosine, _ = _neighbours(tree, points[:_JUDGED], first=1)
    return level if gap > _BESIDE * spacing or (gap > 0 and cosine < _STRAIGHT) else None


def _neighbours(tree: KDTree, points: Array, first: int) -> tuple[float, float, Index]:
    """The usual distance to a neighbour, the usual cosine between two, and each nearest one."""
    gaps, rows = tree.query(points, k=[first, first + 1])
    steps = tree.data[rows] - points[:, None]
    cosines = np.abs(steps.prod(axis=1).sum(axis=1)) / (gaps.prod(axis=1) + 1e-300)
    return float(np.median(gaps[:, 0])), float(np.median(cosines)), rows[:, 0]
