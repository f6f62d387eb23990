"""Radial kernels with a shape parameter. Names and signs are scipy's, where it has them."""

import numpy as np

from rbftune.kernels._base import Kernel
from rbftune.parts import Array

# exp(−x) is under 1e-100 from here on. Smaller values become subnormal inside a factorisation,
# and arithmetic on those is many times slower.
_FAR = 230.0


def decay(x: Array) -> Array:
    """exp(−x), and zero where that is negligible."""
    values = np.exp(-x)
    all_near = isinstance(x, np.ndarray) and np.maximum.reduce(x, None, initial=0) < _FAR
    return values if all_near else np.where(x > _FAR, 0, values)


class Gaussian(Kernel):
    """exp(−t²). Infinitely smooth: the most accurate on smooth, noise-free data."""

    name = scipy_name = "gaussian"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return decay(t * t)

    def dphi(self, t: Array) -> Array:
        return -2 * t * decay(t * t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        across = -2 * decay(t * t)
        return across, across * (1 - 2 * t * t)

    def d3phi(self, t: Array) -> Array:
        return 4 * t * (3 - 2 * t * t) * decay(t * t)


class MaternC0(Kernel):
    """exp(−t). Matérn ν = 1/2, the exponential variogram: for rough surfaces."""

    name = "matern_c0"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return decay(t)

    def dphi(self, t: Array) -> Array:
        return -decay(t)


class MaternC2(Kernel):
    """(1 + t) exp(−t). Matérn ν = 3/2."""

    name = "matern_c2"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return (1 + t) * decay(t)

    def dphi(self, t: Array) -> Array:
        return -t * decay(t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        across = -decay(t)
        return across, across * (1 - t)

    def d3phi(self, t: Array) -> Array:
        return (2 - t) * decay(t)


class MaternC4(Kernel):
    """(1 + t + t²/3) exp(−t). Matérn ν = 5/2."""

    name = "matern_c4"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return (1 + t * (1 + t / 3)) * decay(t)

    def dphi(self, t: Array) -> Array:
        return t * (1 + t) * decay(t) / -3

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        factor = decay(t) / -3
        return factor * (1 + t), factor * (1 + t - t * t)

    def d3phi(self, t: Array) -> Array:
        return t * (1 - t / 3) * decay(t)


class WendlandC2(Kernel):
    """(1 − t)₊⁴ (4t + 1). Zero beyond a distance of 1/ε; for up to three dimensions."""

    name = "wendland_c2"
    compiles_as = "formula"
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

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        rest = np.maximum(1.0 - t, 0)
        return -20 * rest * rest * rest, -20 * rest * rest * (1 - 4 * t)


class InverseMultiquadric(Kernel):
    """1/√(1 + t²)."""

    name = scipy_name = "inverse_multiquadric"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return 1 / np.sqrt(1 + t * t)

    def dphi(self, t: Array) -> Array:
        square = 1 + t * t
        return -t / (square * np.sqrt(square))

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        square = 1 + t * t
        across = -1 / (square * np.sqrt(square))
        return across, across * (3 / square - 2)

    def d3phi(self, t: Array) -> Array:
        return 3 * t * (3 - 2 * t * t) * (1 + t * t) ** -3.5


class InverseQuadratic(Kernel):
    """1/(1 + t²)."""

    name = scipy_name = "inverse_quadratic"
    compiles_as = "formula"

    def phi(self, t: Array) -> Array:
        return 1 / (1 + t * t)

    def dphi(self, t: Array) -> Array:
        return -2 * t / np.square(1 + t * t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        square = 1 + t * t
        across = -2 / np.square(square)
        return across, across * (4 / square - 3)

    def d3phi(self, t: Array) -> Array:
        return 24 * t * (1 - t * t) * (1 + t * t) ** -4.0


class Multiquadric(Kernel):
    """−√(1 + t²). Needs a constant tail."""

    name = scipy_name = "multiquadric"
    compiles_as = "formula"
    min_degree = 0

    def phi(self, t: Array) -> Array:
        return -np.sqrt(1 + t * t)

    def dphi(self, t: Array) -> Array:
        return -t / np.sqrt(1 + t * t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        across = -1 / np.sqrt(1 + t * t)
        return across, across / (1 + t * t)

    def d3phi(self, t: Array) -> Array:
        return 3 * t * (1 + t * t) ** -2.5
