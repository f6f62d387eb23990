"""Suspect rows, each honoured by a bump that ends at the nearest ordinary rows.

One row cannot tell a slip from a real peak. So the surface is fitted without it, and a bump then
carries the prediction to its value. The bump's square adds to the variance, so that an interval
holds either reading.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Epsilon, Index, extent
from rbftune._core import stretch
from rbftune._core.derivatives import Derivatives, applied, product
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune._methods.patches.cover import bump_derivatives

_HOLES = 2  # ordinary rows within a bump's reach. It is pinned to zero at them.


@dataclass(frozen=True)
class Bumps:
    """Each is a dome, times one minus Wendland's C2 function around each of its holes."""

    metric: Array  # points @ metric is the space in which they are round
    points: Array  # (bumps, columns of a point)
    reach: Array  # which ends before the next bump's point
    holes: Array  # (bumps, _HOLES, columns of a point)
    heights: Array  # (bumps, outputs)
    rows: Index  # the caller's rows at those points, ordinary ones too
    owners: Index  # the bump of each

    def arrays(self) -> dict[str, Any]:
        """As a model file holds them."""
        return {f"bump_{each.name}": getattr(self, each.name) for each in fields(self)}

    def through(self, y: Array, plain: Array) -> "Bumps":
        """With heights that take `plain`, the prediction at `points`, to the mean reading."""
        return replace(self, heights=self.means(len(y)) @ y - plain)

    def means(self, rows: int) -> Any:
        """The sparse matrix that maps the caller's y to the mean reading at each point."""
        from scipy.sparse import csr_array

        shares = 1 / np.bincount(self.owners)[self.owners]
        return csr_array((shares, (self.owners, self.rows)), shape=(len(self.reach), rows))

    def weights(self, points: Array, operator: Derivatives, misses: Any) -> Any:
        """Their share of `Surface.weights`. `misses` maps y to what they must make up for."""
        from scipy.sparse import csr_array

        unit = replace(self, heights=np.eye(len(self.reach)))
        return csr_array(applied(operator, unit.derivatives(points, len(operator) - 1))) @ misses

    def basis(self, points: Array) -> Any:
        """Each bump of height one, as a sparse array (points, bumps)."""
        from scipy.sparse import csr_array

        rows, bumps, (values,) = self._pairs(points, 0)
        return csr_array((values[:, 0], (rows, bumps)), shape=(len(points), len(self.reach)))

    def variances(self, points: Array) -> Array:
        return self.basis(points).power(2) @ np.square(self.heights)

    def derivatives(self, points: Array, order: int) -> Derivatives:
        (rows, bumps, by_order), found = self._pairs(points, order), []
        for k, each in enumerate(by_order):
            total = np.zeros((*each.shape[:k], len(points), self.heights.shape[1]))
            np.add.at(np.moveaxis(total, k, 0), rows, np.moveaxis(each * self.heights[bumps], k, 0))
            for axis in range(k):
                total = np.tensordot(self.metric, total, (1, axis))
            found.append(total)
        return found

    def _pairs(self, points: Array, order: int) -> tuple[Index, Index, Derivatives]:
        """Each point within each bump's reach, and that bump's derivatives there."""
        placed, centres = points @ self.metric, self.points @ self.metric
        tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
        inside = tree.query_ball_point(centres, self.reach)
        rows = np.concatenate(inside).astype(np.intp)
        bumps = np.repeat(np.arange(len(centres)), list(map(len, inside)))
        by_order = _dome(placed[rows] - centres[bumps], self.reach[bumps], order)
        for holes in (self.holes @ self.metric).swapaxes(0, 1):
            radii = np.linalg.norm(holes - centres, axis=1)
            value, *slopes = bump_derivatives(placed[rows] - holes[bumps], radii[bumps], order)
            by_order = product(by_order, [1 - value, *(-each for each in slopes)])
        return rows, bumps, by_order


def _dome(offsets: Array, reach: Array, order: int) -> Derivatives:
    """(1 − r²)³. Halfway out it is near a half, as an interpolant through the row would be."""
    pull = offsets.T / reach**2
    rest = np.maximum(1 - np.einsum("ki,ik->i", pull, offsets), 0)
    found = [rest**3, -6 * rest**2 * pull]
    if order > 1:
        across = np.eye(len(pull))[:, :, None] / reach**2
        found.append(24 * rest * pull * pull[:, None] - 6 * rest**2 * across)
    return [each[..., None] for each in found[: order + 1]]


def place_bumps(data: Dataset, suspects: Dataset, epsilon: Epsilon) -> Bumps:
    """One for each point that has a suspect row, with no height yet."""
    points = suspects.points[first_of_each(suspects.site)]
    ordinary = data.points[first_of_each(data.site)]
    metric, width = _metric(data, epsilon)
    ranks = np.arange(min(_HOLES + 2, len(ordinary))) + 1
    gaps, near = KDTree(ordinary @ metric, balanced_tree=False).query(points @ metric, k=ranks)
    shared = (ordinary[near[:, 0]] == points).all(axis=1)  # that row is no neighbour
    picked = np.minimum(shared[:, None] + np.arange(_HOLES + 1), len(ranks) - 1)
    gaps, near = (np.take_along_axis(each, picked, axis=1) for each in (gaps, near))
    others = KDTree(points @ metric).query(points @ metric, k=[2])[0][:, 0]
    reach = np.minimum(np.minimum(gaps[:, -1], width), others)

    site, rows = data.given.site, np.r_[data.rows, suspects.rows]
    owner = np.full(site.max() + 1, -1)
    owner[site[suspects.first]] = suspects.site
    owners = owner[site[rows]]
    heights, holes = np.zeros((len(points), data.y.shape[1])), ordinary[near[:, :-1]]
    return Bumps(metric, points, reach, holes, heights, rows[owners >= 0], owners[owners >= 0])


def _metric(data: Dataset, epsilon: Epsilon) -> tuple[Array, float]:
    """The kernel's own, with drift as axes and labels out of reach; and the data's width."""
    dim, labels = data.space.dim, len(data.space.columns.categories)
    turn = stretch(np.eye(dim), epsilon)
    width = float(np.linalg.norm(extent(data.positions @ turn))) or 1.0
    spans = extent(data.points)
    metric = np.diag(width / dim**0.5 / np.where(spans > 0, spans, np.inf))
    metric[:dim, :dim] = turn
    metric[range(dim, dim + labels), range(dim, dim + labels)] = 2 * width
    return metric, width
