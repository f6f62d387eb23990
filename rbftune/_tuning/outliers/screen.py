"""Rows that a cautious model misses by far. A flexible one would fit them.

The rows are cut into blocks of neighbours, so the cost is linear. In a block, the standardised
leave-one-out error is z_i = c_i/√M_ii, and taking a row out is a rank-one update of M and c.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, Mask, Work, linalg
from rbftune._core import Nodes, leave_one_out, variance_factor
from rbftune._covariances.shape import Units
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Candidate, Sample
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import values_of
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings, family_of, recodings_of
from rbftune.criteria import Likelihood
from rbftune.regularizers import Tikhonov

GROSS = 7.0  # robust standard deviations, both overall and among the neighbours
NEIGHBOURS = 20
_TUNED_ROWS = 600
_LIKE_UNITS = 3  # ratio of spreads up to which the user's own units are kept, as on a map
_SETTINGS = TunerSettings(regularizer=Tikhonov(lam="auto"), criterion=Likelihood(), degree=0)


class Suspects(NamedTuple):
    """One output, with each row predicted from those that are not suspect."""

    y: Array
    suspect: Mask
    errors: Array
    z: Array
    among_all: Array  # the errors with the suspects in
    zero: float  # where the user's zero lies in `y`
    # Each block that has suspects: its rows, and its M with them in.
    blocks: list[tuple[Index, Array]]


def robust_scale(z: Array) -> float:
    return 1.4826 * float(np.median(np.abs(z)))


class Screen:
    def __init__(self, data: Dataset) -> None:
        units = Units.standard(data.positions, data.frame.lonlat)
        if units.axes <= 3 and units.ratio < _LIKE_UNITS:
            units = units.as_given()
        points, y = data.positions * units.factors, data.y - np.median(data.y, axis=0)
        spread = np.quantile(np.abs(y), 0.9, axis=0)
        spread = np.where(spread, spread, np.abs(y).max(axis=0) + 1e-150)
        y, self._zeros = np.clip(y / spread, -1e6, 1e6), -np.median(data.y, axis=0) / spread
        whole = np.hstack([points, data.points[:, points.shape[1] :]])
        self.data, self.nodes = data, Nodes(whole, y, data.noise, data.frame.trend(0))
        size = 128 if len(data) > 5000 and units.axes <= 3 else 400
        self._order = data.shuffled()
        self._tree = KDTree(points[self._order], leafsize=32, compact_nodes=False)
        count = 2 ** max(0, int(np.ceil(np.log2(len(data) / size))))
        self._blocks = np.array_split(self._order[self._tree.indices], count)

    def nearest(self, row: int, count: int) -> Index:
        """Other rows, nearest first."""
        ranks = np.arange(min(count + 1, len(self.data))) + 1
        found = self._order[self._tree.query(self.nodes.positions[row], k=ranks)[1]]
        return found[found != row]

    def suspects(self, trusted: Mask) -> Iterator[Suspects]:
        """For each output, under a model that is tuned on the `trusted` rows."""
        candidate, y = self._tune(trusted), self.nodes.y
        c, diagonal = np.empty_like(y), np.empty(len(y))
        with linalg.solving(0):
            for rows in self._blocks:
                solution = variance_factor(candidate.system(self.nodes.take(rows)))
                c[rows], diagonal[rows] = solution.coefficients, solution.diagonal()
            lone = diagonal < 1e-9 * np.median(diagonal)  # such a row fixes a drift by itself
            c[lone], diagonal[lone] = 0, 1
            for values, zero, own in zip(y.T, self._zeros, c.T, strict=True):
                yield self._take_out(candidate, values, zero, own, diagonal)

    def _tune(self, trusted: Mask) -> Candidate:
        count = max(1, _TUNED_ROWS // len(self._blocks[0]))
        some = [
            self._blocks[k] for k in np.random.default_rng(0).permutation(len(self._blocks))[:count]
        ]
        parts = [self.nodes.take(rows[trusted[rows]]) for rows in some]
        samples = [Sample(nodes, leave_one_out(len(nodes))) for nodes in parts]
        family = family_of(_SETTINGS, parts, Units(np.ones(self.data.frame.dim)), self.data.frame)
        log = TrialLog(
            Scorer(_SETTINGS, family, recodings_of(_SETTINGS, self.data), samples), Work()
        )
        log.to_beat = -np.inf  # a rough optimum will do
        log.run(_SETTINGS.search)
        return log.scorer.bind(values_of(log.ranked()[0]))

    def _take_out(
        self, candidate: Candidate, y: Array, zero: float, c: Array, diagonal: Array
    ) -> Suspects:
        z = c / np.sqrt(diagonal)
        found = Suspects(y, np.zeros(len(y), dtype=bool), c / diagonal, z, c / diagonal, zero, [])
        # While they are in, outliers raise their neighbours' errors and so the scale: aim lower.
        limit = GROSS / 2 * robust_scale(z)
        for rows in self._blocks:
            if np.abs(z[rows]).max() > max(limit, 5 * robust_scale(z[rows])):
                nodes = self.nodes.take(rows)
                M = linalg.mirror(variance_factor(candidate.system(nodes)).lower_inverse())
                if (out := _gross_rows(nodes.positions, M, y[rows], limit)).any():
                    found.blocks.append((rows, M))
                    found.suspect[rows] = out
                    found.errors[rows], found.z[rows] = errors_without(M, y[rows], out)
        return found


def errors_without(M: Array, y: Array, out: Mask) -> tuple[Array, Array]:
    """Each row's error and z-score when it and the rows `out` are left out."""
    V = linalg.inverse(M[np.ix_(out, out)])
    own, pull = V @ (M[out] @ y), M[:, out] @ V
    diagonal = M.diagonal() - np.einsum("ij,ij->i", pull, M[:, out])
    diagonal[out] = 1 / V.diagonal()
    mended = y.copy()
    mended[out] -= own
    errors = M @ mended / diagonal
    errors[out] = own
    return errors, errors * np.sqrt(np.abs(diagonal))


def _gross_rows(points: Array, M: Array, y: Array, limit: float) -> Mask:
    """Take out the largest |z| in turn, where that leaves its neighbours' far smaller."""
    M, c, out, seen = M.copy(), M @ y, np.zeros(len(y), dtype=bool), np.zeros(len(y), dtype=bool)
    while seen.sum() < max(3, len(y) // 4):
        z = np.where(seen, 0, np.abs(c) / np.sqrt(np.abs(M.diagonal()) + 1e-300))
        if not z[row := int(z.argmax())] > limit:
            break
        seen[row], pull = True, M[row] / M[row, row]
        order = np.argsort(np.square(points - points[row]).sum(axis=1), kind="stable")
        near = order[~out[order] & (order != row)][:NEIGHBOURS]
        left = (c - pull * c[row])[near] / np.sqrt(np.abs(M.diagonal() - pull * M[row])[near])
        if z[row] > GROSS / 2 * robust_scale(left):
            c, out[row] = c - pull * c[row], True
            M -= np.outer(pull, M[row])
    return out
