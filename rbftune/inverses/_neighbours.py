"""An order of the points, and each one's nearest among those before it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rbftune.parts import Array, Index, bounds, chunks

_GROWTH = 1.15  # of one tree over the last, so that few of the points found come too late
_FOUND_AT_ONCE = 2**19
_WITHOUT_TREE = 400  # first points, among which all distances cost less
_CHOICES = 8
_MOST_GRID_AXES, _LEVELS = 3, 21  # a cell's number fits into 63 bits


class Neighbours(NamedTuple):
    """Each point's m neighbours and then itself, as row numbers, for one point after another.

    The first m + 1 points have fewer: all those before them.
    """

    rows: Index
    width: int  # m + 1

    def split(self, entries: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Views of an array like `rows`: the first points' triangle, and a line for each other."""
        end = self.width * (self.width + 1) // 2
        return entries[:end], entries[end:].reshape(-1, self.width)

    @property
    def first(self) -> Index:
        return self.split(self.rows)[0][-self.width :]

    @property
    def later(self) -> Index:
        return self.split(self.rows)[1]


def find_neighbours(points: Array, ties: Array, count: int) -> Neighbours:
    n, order = len(points), order_of(points, ties)
    points, start = points[order], count + 1
    size = n * start - start * count // 2
    near = Neighbours(np.empty(size, np.int32 if size < 2**31 else np.int64), start)
    first, later = near.split(near.rows)
    first[:] = order[np.tril_indices(start)[1]]
    if start < (stop := min(n, _WITHOUT_TREE)):
        gaps = cdist(points[start:stop], points[:stop], "sqeuclidean")
        gaps[np.arange(stop) >= np.arange(start, stop)[:, None]] = np.inf
        later[: stop - start, :-1] = order[gaps.argpartition(count - 1, axis=1)[:, :count]]
        later[: stop - start, -1], start = order[start:stop], stop
    while start < n:
        stop = min(n, int(start * _GROWTH) + count)
        tree = KDTree(points[:stop], balanced_tree=False)
        new = tree.indices[tree.indices >= start]  # in the tree's order, which suits the cache
        lines = later[start - count - 1 : stop - count - 1]
        for some in chunks(len(new), _FOUND_AT_ONCE // count):
            lines[some, :-1] = order[_nearest_earlier(tree, new[some], count)]
        lines[:, -1], start = order[new], stop
    return near


def order_of(points: Array, ties: Array) -> Index:
    """The given order of the rows plays no part. `ties` tells apart the rows at one place."""
    canonical = np.lexsort(np.hstack([points, ties]).T[::-1])
    shuffled = canonical[np.random.default_rng(0).permutation(len(points))]
    return shuffled[_coarse_to_fine(points[shuffled])]


def _coarse_to_fine(points: Array) -> Index:
    """Each level takes the most central point of each empty cell, on a grid twice as fine.

    With many inputs, a grid tells little, and the points keep their shuffled order.
    """
    low, high = bounds(points)
    live = high - low > 1e-9 * (size := (high - low).max())
    levels = np.full(len(points), _LEVELS)
    if not 0 < live.sum() <= _MOST_GRID_AXES:
        return np.arange(len(points))
    unit, rows, seen = (points - low)[:, live] / size * (1 - 1e-9), np.arange(0), 0
    for level in range(_LEVELS):
        # A coarse level chooses among a few points for each cell, so the work stays linear.
        more = np.arange(seen, min(len(points), _CHOICES << level * unit.shape[1]))
        rows, seen = np.append(rows, more), seen + len(more)
        within, corner = np.modf(unit[rows] * 2**level)
        cells = corner.astype(np.int64) @ (1 << level * np.arange(live.sum(), dtype=np.int64))
        off_centre = np.where(levels[rows] < level, -1, np.square(within - 0.5).sum(axis=1))
        ranked = np.lexsort((off_centre, cells))
        leads = np.diff(cells[ranked], prepend=-1, append=-1) != 0
        np.minimum.at(levels, rows[ranked[leads[:-1]]], level)
        if seen == len(points):  # a point alone in its cell is settled
            rows = rows[ranked[~(leads[:-1] & leads[1:])]]
    return np.argsort(levels, kind="stable")


def _nearest_earlier(tree: KDTree, rows: Index, count: int) -> Index:
    nearest, left = np.empty((len(rows), count), dtype=np.intp), np.arange(len(rows))
    asked = int(count * _GROWTH) + 4
    while len(left):
        found = tree.query(tree.data[rows[left]], min(asked, tree.n))[1]
        earlier = found < rows[left, None]
        ranks = np.cumsum(earlier, axis=1)
        done = ranks[:, -1] >= count
        nearest[left[done]] = found[earlier & (ranks <= count) & done[:, None]].reshape(-1, count)
        left, asked = left[~done], 2 * asked
    return nearest
