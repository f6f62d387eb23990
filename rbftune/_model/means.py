"""Under a transform, the prediction is a mean of y, which depends on the variance at that point.

At a row only the noise is left of that variance, so an exact run is predicted as it is. The kriging
variance costs O(n²) for each point, so the distance to the nearest row stands in for it: the mean
moves from that under the noise to that under the CV errors, within about the rows' spacing.
"""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array
from rbftune._core import stretch
from rbftune._core.derivatives import Derivatives, product
from rbftune._methods.surface import Surface
from rbftune.transforms._link import Link

_RATE = 2.0  # at one spacing from the rows, all but exp(−_RATE) of the variance is there


def mean_of(link: Link, surface: Surface, points: Array, z: Derivatives) -> Derivatives:
    """From the surface's derivatives at these points to the prediction's."""
    between = _composed(link, z)
    if link.noise_share == 1:
        return between
    change = [own - other for own, other in zip(_composed(link.at_rows, z), between, strict=True)]
    nearness = surface.cache.get(_Nearness, lambda: _Nearness(surface))
    shift = product(nearness.derivatives(points, len(z) - 1), change)
    return [own + more for own, more in zip(between, shift, strict=True)]


def _composed(link: Link, z: Derivatives) -> Derivatives:
    found = [link.mean(z[0])]
    if len(z) > 1:
        found.append(z[1] * (slope := link.slope(z[0])))
    if len(z) > 2:
        found.append(z[2] * slope + link.curve(z[0]) * z[1] * z[1][:, None])
    return found


class _Nearness:
    """exp(−_RATE·(r/spacing)²), for the distance r to the nearest row in the kernel's metric."""

    def __init__(self, surface: Surface) -> None:
        nodes = surface.nodes
        self._metric = np.zeros((nodes.points.shape[1], dim := nodes.trend.dim))
        self._metric[:dim] = stretch(np.eye(dim), surface.covariance.metric)
        placed = np.unique(nodes.points @ self._metric, axis=0)
        self._tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
        spacing = np.median(self._tree.query(placed[:: -(-len(placed) // 2000)], k=[2])[0])
        self._rate = _RATE / spacing**2

    def derivatives(self, points: Array, order: int) -> Derivatives:
        placed = points @ self._metric
        gaps, rows = self._tree.query(placed)
        found = [np.exp(-self._rate * gaps**2)]
        if order:
            offsets = placed - self._tree.data[np.minimum(rows, self._tree.n - 1)]
            pull = -2 * self._rate * self._metric @ offsets.T
            found.append(pull * found[0])
        if order > 1:
            across = 2 * self._rate * (self._metric @ self._metric.T)[:, :, None]
            found.append((pull * pull[:, None] - across) * found[0])
        return [each[..., None] for each in found]
