"""Which patches have which points in their balls, and with what weight."""

from collections.abc import Iterator
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, bounds
from rbftune._core import stretch
from rbftune._core.derivatives import Derivatives
from rbftune._methods.patches.cover import bump_derivatives, squash


class Run(NamedTuple):
    """The visits of some patches, one patch after another."""

    patches: Index
    counts: Index
    rows: Index
    weight: Derivatives

    def by_patch(self) -> Iterator[tuple[int, slice]]:
        edges = pairwise(accumulate(self.counts.tolist(), initial=0))
        return ((int(patch), slice(*own)) for patch, own in zip(self.patches, edges, strict=True))


class Visits:
    """A visit is one point in one patch. `patches` have any, and `counts` says how many."""

    def __init__(
        self, points: Array, metric: Array, centres: Array, radii: Array, box: Array
    ) -> None:
        self._placed, self._beyond = squash(stretch(points, metric), box)
        self._centres, self._radii, self._margin = centres, radii, box[2, :, None, None]
        self._turn = np.zeros((points.shape[1], len(metric)))  # labels and drift move no weight
        self._turn[: len(metric)] = metric.T
        self._tree = KDTree(self._placed, balanced_tree=False, compact_nodes=False)
        nearest = np.clip(centres, *bounds(self._placed))
        touched = np.flatnonzero(np.linalg.norm(nearest - centres, axis=1) < radii)
        counts = self._tree.query_ball_point(centres[touched], radii[touched], return_length=True)
        self.patches, self.counts = touched[counts > 0], counts[counts > 0].astype(np.intp)

    def runs(self, size: float, order: int) -> Iterator[Run]:
        """Of about so many visits each."""
        label = np.cumsum(self.counts) // size
        edges = 0, *np.flatnonzero(label[1:] != label[:-1]) + 1, len(label)
        return (self.run(np.arange(*own), order) for own in pairwise(edges))

    def run(self, some: Index, order: int) -> Run:
        """`some` are places in `patches`."""
        patches, counts = self.patches[some], self.counts[some]
        balls = self._centres[patches], self._radii[patches]
        found = self._tree.query_ball_point(*balls, return_sorted=False)
        rows = np.fromiter(chain.from_iterable(found), np.intp)
        centres, radii = (each.repeat(counts, axis=0) for each in balls)
        weight = bump_derivatives(self._placed.take(rows, axis=0) - centres, radii, order)
        if order:
            out, turn = self._beyond[rows].T[:, :, None], self._turn
            weight[1] *= (slope := 1 - out**2)
            if order > 1:
                weight[2] *= slope * slope[:, None]
                weight[2][np.diag_indices(len(out))] -= 2 * weight[1] * out / self._margin
                weight[2] = np.tensordot(turn, np.tensordot(turn, weight[2], 1), (1, 1))
            weight[1] = np.tensordot(turn, weight[1], 1)
        return Run(patches, counts, rows, weight)


def add_by_row(rows: Index, *pairs: tuple[Derivatives, Derivatives]) -> None:
    """Add each visit's part to the total of its row, for pairs of totals and parts."""
    order = np.argsort(rows, kind="stable")
    starts = np.flatnonzero(np.diff(rows[order], prepend=-1))
    for whole, own in chain.from_iterable(zip(*pair, strict=True) for pair in pairs):
        whole[..., rows[order[starts]], :] += np.add.reduceat(own.take(order, -2), starts, -2)
