"""An order of the points, and each one's nearest among those before it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, chunks

_GROWTH = 1.15  # of one tree over the last, so that few of the points found come too late
_FOUND_AT_ONCE = 2**19


class Neighbours(NamedTuple):
    """Row numbers.

    Attributes:
        first: The first m + 1 points, in order. Each has all those before it for neighbours.
        later: A line for each other point: its m neighbours, then itself.
    """

    first: Index
    later: Index


def find_neighbours(points: Array, ties: Array, count: int) -> Neighbours:
    """The order of the rows plays no part. `ties` tells apart the rows at one place."""
    n, keys = len(points), np.hstack([points, ties])
    # A shuffle runs from coarse to fine, and unlike a maximin order it stays put when ε turns.
    order = np.lexsort(keys.T[::-1])[np.random.default_rng(0).permutation(n)]
    points, start = points[order], count + 1
    later = np.empty((max(n - start, 0), start), dtype=np.int32)
    while start < n:
        stop = min(n, int(start * _GROWTH) + count)
        tree = KDTree(points[:stop], balanced_tree=False)
        new = tree.indices[tree.indices >= start]  # in the tree's order, which suits the cache
        lines = later[start - count - 1 : stop - count - 1]
        for some in chunks(len(new), _FOUND_AT_ONCE // count):
            lines[some, :-1] = order[_nearest_earlier(tree, new[some], count)]
        lines[:, -1], start = order[new], stop
    return Neighbours(order[: count + 1], later)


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
