"""Radial kernels with a shape parameter. Names and signs are scipy's, where it has them."""

import numpy as np

from rbftune._base import Array
from rbftune.kernels._base import Kernel

# exp(−x) is under 1e-100 from here on. Smaller values become subnormal inside a factorisation,
# and arithmetic on those is many times slower.
_FAR = 230.0


def decay(x: Array) -> Array:
    """exp(−x), and zero where that is negligible."""
    values = np.exp(-x)
    return values if np.maximum.reduce(x, axis=None, initial=0) < _FAR else values * (x < _FAR)


class Gaussian(Kernel):
    """exp(−t²). Infinitely smooth: the most accurate on smooth, noise-free data."""

    name = "gaussian"

    def phi(self, t: Array) -> Array:
        return decay(t * t)

    def dphi(self, t: Array) -> Array:
        return -2 * t * decay(t * t)


class MaternC0(Kernel):
    """exp(−t). Matérn ν = 1/2, the exponential variogram: for rough surfaces."""

    name = "matern_c0"

    def phi(self, t: Array) -> Array:
        return decay(t)

    def dphi(self, t: Array) -> Array:
        return -decay(t)


class MaternC2(Kernel):
    """(1 + t) exp(−t). Matérn ν = 3/2."""

    name = "matern_c2"

    def phi(self, t: Array) -> Array:
        return (1 + t) * decay(t)

    def dphi(self, t: Array) -> Array:
        return -t * decay(t)


class MaternC4(Kernel):
    """(1 + t + t²/3) exp(−t). Matérn ν = 5/2."""

    name = "matern_c4"

    def phi(self, t: Array) -> Array:
        return (1 + t * (1 + t / 3)) * decay(t)

    def dphi(self, t: Array) -> Array:
        return t * (1 + t) * decay(t) / -3


class WendlandC2(Kernel):
    """(1 − t)₊⁴ (4t + 1). Zero beyond a distance of 1/ε; for up to three dimensions."""

    name = "wendland_c2"
    max_dim = 3

    def phi(self, t: Array) -> Array:
        value = np.maximum(1.0 - t, 0)
        value *= value
        value *= value
        value *= 4 * t + 1
        return value

    def dphi(self, t: Array) -> Array:
        rest = np.maximum(1.0 - t, 0)
        return -20 * t * rest * rest * rest


class InverseMultiquadric(Kernel):
    """1/√(1 + t²)."""

    name = "inverse_multiquadric"

    def phi(self, t: Array) -> Array:
        return 1 / np.sqrt(1 + t * t)

    def dphi(self, t: Array) -> Array:
        square = 1 + t * t
        return -t / (square * np.sqrt(square))


class InverseQuadratic(Kernel):
    """1/(1 + t²)."""

    name = "inverse_quadratic"

    def phi(self, t: Array) -> Array:
        return 1 / (1 + t * t)

    def dphi(self, t: Array) -> Array:
        return -2 * t / np.square(1 + t * t)


class Multiquadric(Kernel):
    """−√(1 + t²). Needs a constant tail."""

    name = "multiquadric"
    min_degree = 0

    def phi(self, t: Array) -> Array:
        return -np.sqrt(1 + t * t)

    def dphi(self, t: Array) -> Array:
        return -t / np.sqrt(1 + t * t)
