"""Rows that follow contours. Each shows its neighbours' value, however close the lines lie."""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, extent
from rbftune._data.sites import label_equal_rows

_JUDGED = 600
_ALONG = 0.5  # the share of rows whose neighbour has the very same value
_ON_LINE = 0.5  # how far from the line through two neighbours, over the distance to the nearer


def contours_around(targets: Array, positions: Array, y: Array) -> Index | None:
    """Each row's level, if the targets lie between contours. Both are in random order."""
    level, live = label_equal_rows(y), extent(positions) > 0
    if live.sum() < 2 or not 3 <= np.bincount(level).max() < len(y) / 2:
        return None
    spread = np.asfortranarray(positions[:, live]).std(axis=0)
    placed, points = (each[:, : len(live)][:, live] / spread for each in (positions, targets))
    tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
    if np.mean(level[tree.query(placed[:_JUDGED], k=[2])[1][:, 0]] == level[:_JUDGED]) < _ALONG:
        return None
    apart = KDTree(np.c_[placed, level * extent(placed).sum()], balanced_tree=False)
    follows = _in_line(apart, apart.data[:_JUDGED], [2, 3])  # on a terrace they do not
    return level if follows and not _in_line(tree, points[:_JUDGED], [1, 2]) else None


def _in_line(tree: KDTree, points: Array, ranks: list[int]) -> bool:
    """Whether most points lie in line with their two neighbours of these ranks."""
    near, far = tree.data[tree.query(points, k=ranks)[1].T]
    step, line = points - near, far - near
    along = np.sum(step * line, axis=1) ** 2 / (np.sum(line**2, axis=1) + 1e-300)
    return bool(np.mean(along >= (1 - _ON_LINE**2) * np.sum(step**2, axis=1)) > 0.5)
