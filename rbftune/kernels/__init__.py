"""Kernels: the function φ(t) of the scaled distance t = ε·r."""

from rbftune.kernels._base import Kernel
from rbftune.kernels._product import MaternC0Product, MaternC2Product
from rbftune.kernels._radial import (
    Gaussian,
    InverseMultiquadric,
    InverseQuadratic,
    MaternC0,
    MaternC2,
    MaternC4,
    Multiquadric,
    WendlandC2,
)
from rbftune.kernels._splines import Cubic, Linear, Quintic, ThinPlateSpline
from rbftune.kernels._sum import Sum

__all__ = [
    "Cubic",
    "Gaussian",
    "InverseMultiquadric",
    "InverseQuadratic",
    "Kernel",
    "Linear",
    "MaternC0",
    "MaternC0Product",
    "MaternC2",
    "MaternC2Product",
    "MaternC4",
    "Multiquadric",
    "Quintic",
    "Sum",
    "ThinPlateSpline",
    "WendlandC2",
]
