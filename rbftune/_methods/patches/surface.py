"""The surface of the patch method: local fits, blended by weights that sum to one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import linalg
from rbftune._base.bounds import bounds
from rbftune._base.types import Array, Index
from rbftune._core.cholesky import variance_factor
from rbftune._core.system import System, stretch
from rbftune._core.trend import Monomials
from rbftune._methods.patches.cover import bump, bump_slopes, squash
from rbftune._methods.surface import Expansion, Surface, chunks, kriging_variances


@dataclass(frozen=True)
class PatchSurface(Surface):
    """Balls lie in the space `points @ metric.T`; see `Cover` for the first five arrays."""

    centres: Array
    radii: Array
    starts: Index
    members: Index
    box: Array
    metric: Array
    coefficients: Array  # one row for each member
    tail_centres: Array
    tail_scales: Array
    polynomials: Array  # (patches, monomials, outputs)

    @property
    def centre_count(self) -> int:
        return len(self.system)

    def values(self, points: Array) -> Array:
        total, blend = np.zeros(len(points)), np.zeros((len(points), self.polynomials.shape[2]))
        for patch, rows, offsets in self._visits(points):
            weights = bump(offsets, self.radii[patch])
            total[rows] += weights
            blend[rows] += weights[:, None] * self._expansion(patch).values(points[rows])
        return blend / total[:, None]

    def slopes(self, points: Array) -> Array:
        # With w the unnormalised weights, ∇s = Σ (w ∇s_j + (s_j − s) ∇w) / Σ w.
        values = self.values(points)
        squeeze = squash(stretch(points, self.metric), self.box)[1]
        total, blend = np.zeros(len(points)), np.zeros((*values.shape, points.shape[1]))
        for patch, rows, offsets in self._visits(points):
            local, weights = self._expansion(patch), bump(offsets, self.radii[patch])
            tilt = (bump_slopes(offsets, self.radii[patch]) * squeeze[rows]) @ self.metric
            total[rows] += weights
            blend[rows] += weights[:, None, None] * local.slopes(points[rows])
            blend[rows] += (local.values(points[rows]) - values[rows])[:, :, None] * tilt[:, None]
        return blend / total[:, None, None]

    def variances(self, points: Array) -> Array:
        whole, total, blend = self.system, np.zeros(len(points)), np.zeros(len(points))
        with linalg.one_thread():
            for patch, rows, offsets in self._visits(points):
                nodes = whole._nodes.take(self.members[self._span(patch)])
                factor = variance_factor(System(nodes, whole._kernel, whole._epsilon, whole.ridge))
                weights = bump(offsets, self.radii[patch])
                total[rows] += weights
                blend[rows] += weights * kriging_variances(factor, points[rows])
        return blend / total

    def _span(self, patch: int) -> slice:
        return slice(self.starts[patch], self.starts[patch + 1])

    def _expansion(self, patch: int) -> Expansion:
        system, span = self.system, self._span(patch)
        return Expansion(
            system._kernel,
            system._epsilon,
            system.points[self.members[span]],
            self.coefficients[span],
            Monomials(system._nodes.degree, self.tail_centres[patch], self.tail_scales[patch]),
            self.polynomials[patch],
        )

    def _visits(self, points: Array) -> Iterator[tuple[int, Index, Array]]:
        """Each patch that has points in its ball, their rows, and their offsets from its centre."""
        placed = squash(stretch(points, self.metric), self.box)[0]
        nearest = np.clip(self.centres, *bounds(placed))
        touched = np.flatnonzero(np.linalg.norm(nearest - self.centres, axis=1) < self.radii)
        tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
        for some in chunks(len(touched), 64):
            patches = touched[some]
            found = tree.query_ball_point(
                self.centres[patches], self.radii[patches], return_sorted=False
            )
            for patch, inside in zip(patches, found, strict=True):
                if inside:
                    rows = np.array(inside)
                    yield patch, rows, placed[rows] - self.centres[patch]
