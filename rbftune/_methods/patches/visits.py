"""Which patches have which points in their balls, and with what weight."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, bounds, chunks
from rbftune._core import stretch
from rbftune._core.derivatives import Derivatives, at_rows
from rbftune._methods.patches.cover import bump_derivatives, squash


class Visits(NamedTuple):
    """A visit is one point in one patch. They are listed patch by patch."""

    patches: Index
    counts: Index
    rows: Index
    weight: Derivatives

    @property
    def starts(self) -> Index:
        return np.append(0, np.cumsum(self.counts))

    def in_runs(self, size: float) -> Iterator["Visits"]:
        """Of at most so many visits."""
        owner = np.repeat(self.patches, self.counts)
        for some in chunks(len(owner), int(size)):
            patches, counts = np.unique(owner[some], return_counts=True)
            yield Visits(patches, counts, self.rows[some], at_rows(self.weight, some))


def visits_of(
    points: Array, metric: Array, centres: Array, radii: Array, box: Array, order: int
) -> Visits:
    placed, beyond = squash(stretch(points, metric), box)
    patches, counts, rows = _in_balls(placed, centres, radii)
    owner, turn = np.repeat(patches, counts), metric.T
    offsets = placed.take(rows, axis=0) - centres.take(owner, axis=0)
    weight = bump_derivatives(offsets, radii[owner], order)
    if order:
        turn = np.pad(turn, [(0, points.shape[1] - len(turn)), (0, 0)])  # labels and drift
        out = beyond[rows].T[:, :, None]
        weight[1] *= (slope := 1 - out**2)
        if order > 1:
            weight[2] *= slope * slope[:, None]
            weight[2][np.diag_indices(len(out))] -= 2 * weight[1] * out / box[2, :, None, None]
            weight[2] = np.tensordot(turn, np.tensordot(turn, weight[2], 1), (1, 1))
        weight[1] = np.tensordot(turn, weight[1], 1)
    return Visits(patches, counts, rows, weight)


def _in_balls(placed: Array, centres: Array, radii: Array) -> tuple[Index, Index, Index]:
    nearest = np.clip(centres, *bounds(placed))
    touched = np.flatnonzero(np.linalg.norm(nearest - centres, axis=1) < radii)
    tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
    counts, rows = np.zeros(len(touched), dtype=np.intp), [np.zeros(0, dtype=np.intp)]
    for some in chunks(len(touched), 64):
        found = tree.query_ball_point(
            centres[touched[some]], radii[touched[some]], return_sorted=False
        )
        counts[some] = [*map(len, found)]
        rows.append(np.fromiter(chain.from_iterable(found), np.intp))
    return touched[counts > 0], counts[counts > 0], np.concatenate(rows)
