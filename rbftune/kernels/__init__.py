"""Kernels: the function φ(t) of the scaled distance t = ε·r."""

from rbftune.kernels._base import Kernel
from rbftune.kernels._composite import AnyKernel, Composite, Term
from rbftune.kernels._operations import On, Product, Sum
from rbftune.kernels._periodic import Periodic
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

__all__ = [
    "AnyKernel",
    "Composite",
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
    "On",
    "Periodic",
    "Product",
    "Quintic",
    "Sum",
    "Term",
    "ThinPlateSpline",
    "WendlandC2",
]
