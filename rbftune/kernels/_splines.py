"""Polyharmonic splines. They have no shape: ε only rescales the smoothing."""

import numpy as np

from rbftune.kernels._base import Kernel
from rbftune.parts import Array

_TINY = 1e-300  # keeps log finite at t = 0, where its factor is zero


class Linear(Kernel):
    """−t. Needs a constant tail."""

    name = scipy_name = "linear"
    compiles_as = "formula"
    min_degree = 0
    has_shape = False

    def phi(self, t: Array) -> Array:
        return -t

    def dphi(self, t: Array) -> Array:
        return 0 * t - 1


class ThinPlateSpline(Kernel):
    """t² log t. Needs a linear tail."""

    name = scipy_name = "thin_plate_spline"
    compiles_as = "formula"
    min_degree = 1
    has_shape = False

    def phi(self, t: Array) -> Array:
        return t * t * np.log(t + _TINY)

    def dphi(self, t: Array) -> Array:
        return t * (2 * np.log(t + _TINY) + 1)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        across = 2 * np.log(t + _TINY) + 1
        return across, across + 2


class Cubic(Kernel):
    """t³. Needs a linear tail."""

    name = scipy_name = "cubic"
    compiles_as = "formula"
    min_degree = 1
    has_shape = False

    def phi(self, t: Array) -> Array:
        return t * t * t

    def dphi(self, t: Array) -> Array:
        return 3 * t * t

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        return 3 * t, 6 * t


class Quintic(Kernel):
    """−t⁵. Needs a quadratic tail."""

    name = scipy_name = "quintic"
    compiles_as = "formula"
    min_degree = 2
    has_shape = False

    def phi(self, t: Array) -> Array:
        return -t * np.square(t * t)

    def dphi(self, t: Array) -> Array:
        return -5 * np.square(t * t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        cube = t * t * t
        return -5 * cube, -20 * cube
