"""The surface under a transform: y averaged over the noise, as the prediction is."""

from dataclasses import dataclass, field

import numpy as np

from rbftune._base import Array
from rbftune.transforms._link import Link

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS /= _WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Noiseless(Link):
    """Merely dropping the noise would give medians, which lie off the prediction at every point."""

    noise: Array = field(default_factory=lambda: np.zeros(1))  # its standard deviation in z

    def quantile(self, z: Array, offset: Array) -> Array:
        total = np.zeros(np.broadcast_shapes(z.shape, offset.shape))
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            total += weight * super().quantile(z, offset + node * self.noise)
        return total

    def std(self, z: Array, std: Array, centre: Array) -> Array:
        return np.sqrt(np.square(self.expansion(z, std, centre)).sum(axis=0))


def without_noise(link: Link, variance: Array) -> Link:
    """`variance` is the noise's. It is part of the CV errors', so it cannot exceed theirs."""
    noise = np.sqrt(np.minimum(variance, link.variance))
    same = link.transform, link.sample, link.variance, link.noise_share
    return Noiseless(*same, noise) if noise.any() else link
