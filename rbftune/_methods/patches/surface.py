"""The surface of the patch method: local fits, blended by weights that sum to one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, bounds, chunks, linalg
from rbftune._core import Kriging, Monomials
from rbftune._covariances.stretched import stretch
from rbftune._methods.patches.cover import bump, bump_slopes, squash
from rbftune._methods.surface import Expansion, Stored, Surface


@dataclass(frozen=True)
class PatchSurface(Surface):
    """Balls lie in the space `points @ metric.T`; see `Cover` for the first five arrays."""

    method = "patches"
    unlike_one_system = "blended patches"

    centres: Annotated[Array, Stored("patch_centres", "patches places")]
    radii: Annotated[Array, Stored("patch_radii", "patches", "positive")]
    starts: Annotated[Index, Stored("patch_starts", "edges", "counts")]
    members: Annotated[Index, Stored("member_rows", "members", "rows")]
    box: Annotated[Array, Stored("box", "three places")]
    metric: Annotated[Array, Stored("metric", "places places")]
    coefficients: Annotated[Array, Stored("coefficients", "members outputs")]
    tail_centres: Annotated[Array, Stored("tail_centres", "patches axes")]
    tail_scales: Annotated[Array, Stored("tail_scales", "patches axes", "positive")]
    polynomials: Annotated[Array, Stored("polynomials", "patches terms outputs")]

    def fault(self) -> str | None:
        starts = self.starts
        ends = len(starts), starts[0], starts[-1]
        sound = ends == (len(self.radii) + 1, 0, len(self.members)) and (np.diff(starts) > 0).all()
        return None if sound else "the patches do not match their members"

    def describe(self) -> str:
        return f"patches: {len(self.radii):,} of about {np.diff(self.starts).mean():.0f} points"

    def derivatives(self, points: Array, order: int) -> list[Array]:
        total, blend = np.zeros(len(points)), np.zeros((len(points), self.polynomials.shape[2]))
        for patch, rows, offsets in self._visits(points):
            weights = bump(offsets, self.radii[patch])
            total[rows] += weights
            blend[rows] += weights[:, None] * self._expansion(patch).derivatives(points[rows], 0)[0]
        values = blend / total[:, None]
        if not order:
            return [values]
        # With w the unnormalised weights, ∇s = Σ (w ∇s_j + (s_j − s) ∇w) / Σ w.
        squeeze = squash(stretch(points, self.metric), self.box)[1]
        slopes = np.zeros((points.shape[1], *values.shape))
        for patch, rows, offsets in self._visits(points):
            own, own_slopes = self._expansion(patch).derivatives(points[rows], 1)
            tilt = (bump_slopes(offsets, self.radii[patch]) * squeeze[rows]) @ self.metric
            slopes[:, rows] += bump(offsets, self.radii[patch])[:, None] * own_slopes
            slopes[: len(self.metric), rows] += tilt.T[:, :, None] * (own - values[rows])
        return [values, slopes / total[:, None]]

    def variances(self, points: Array) -> Array:
        total, blend = np.zeros(len(points)), np.zeros(len(points))
        with linalg.one_thread():
            for patch, rows, offsets in self._visits(points):
                nodes = self.nodes.take(self.members[slice(*self.starts[patch : patch + 2])])
                own = Kriging(nodes, self.covariance, self.ridge).variances(points[rows])
                weights = bump(offsets, self.radii[patch])
                total[rows] += weights
                blend[rows] += weights * own
        return blend / total

    @cached_property
    def _placed(self) -> Array:
        return self.covariance.place(self.nodes.points)

    def _expansion(self, patch: int) -> Expansion:
        span, polynomial = slice(*self.starts[patch : patch + 2]), self.polynomials[patch]
        monomials = Monomials(self.nodes.trend, self.tail_centres[patch], self.tail_scales[patch])
        centres = self._placed[self.members[span]]
        return Expansion(self.covariance, centres, self.coefficients[span], monomials, polynomial)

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
