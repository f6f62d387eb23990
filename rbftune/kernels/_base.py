from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import ClassVar, Literal, cast

import numpy as np
from scipy.spatial.distance import cdist

from rbftune._base import Array
from rbftune._parts.part import Part
from rbftune._plugins.registry import resolve
from rbftune.kernels._differences import at_peak, differences, radial_differences, too_rough

_STEP = 6e-6  # the cube root of machine precision, best for a central difference


def radial_formula(
    phi: Callable[[Array], Array], dphi: Callable[[Array], Array], gaps: Sequence[Array]
) -> Iterator[Array]:
    t = np.sqrt(reduce(np.add, map(np.square, gaps)))
    yield phi(t)
    rate = dphi(t) / np.where(t > 0, t, np.inf)
    yield from (rate * gap for gap in gaps)


class Kernel(Part):
    """A symmetric function of the difference between two points. Only `phi` is required.

    An attribute that depends on the settings may be overridden by a property.

    Attributes:
        min_degree: The least tail that makes the kernel positive definite; −1 is none.
        max_dim: The most dimensions in which it is positive definite; `None` is any.
        has_shape: False where ε only rescales the matrix, so that it is not worth tuning.
        is_radial: Whether `matrix` is φ of the Euclidean distance.
        scipy_name: The kernel of scipy's `RBFInterpolator` that it equals, if any.
        own_length: For a kernel whose ε is no inverse length, such as a periodic one: the length
            that t is measured in. Its ε then goes into its setting `epsilon`.
        operation: For a kernel made of others. A `"sum"` or `"product"` has the setting `terms`,
            and `"columns"` has `kernel` and `columns`.
        compiles_as: How it reaches the compiled loops on large problems. A `"formula"` uses only
            numpy's elementary functions in `phi` and `dphi`, or in `of_gaps`. A `"table"` is any
            radial kernel that is smooth away from t = 0.
    """

    min_degree: ClassVar[int] = -1
    max_dim: ClassVar[int | None] = None
    has_shape: ClassVar[bool] = True
    is_radial: ClassVar[bool] = True
    scipy_name: ClassVar[str | None] = None
    own_length: ClassVar[float | None] = None
    operation: ClassVar[Literal["sum", "product", "columns"] | None] = None
    compiles_as: ClassVar[Literal["formula", "table"] | None] = None
    _assumed_of: ClassVar[Mapping[str, str]] = {"is_radial": "matrix"}
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "dphi": ("phi",),
        "radial_curvatures": ("phi",),
        "d3phi": ("phi",),
        "phi_gradient": ("phi",),
        "matrix_gradient": ("phi", "matrix"),
        "matrix_hessian": ("phi", "matrix"),
        "scipy_name": ("phi", "matrix"),
        "compiles_as": ("phi", "dphi", "matrix"),
        "of_gaps": ("phi", "matrix"),
    }

    @abstractmethod
    def phi(self, t: Array) -> Array:
        """φ at each t ≥ 0 of an array of any shape, which must not be changed."""

    def dphi(self, t: Array) -> Array:
        """dφ/dt, finite at t = 0. The default is a central difference."""
        step = np.minimum(t / 2, _STEP * np.maximum(t, 1))
        return (self.phi(t + step) - self.phi(t - step)) / np.where(step > 0, 2 * step, 1)

    def matrix(self, A: Array, B: Array) -> Array:
        """The kernel between the rows of A and of B, to which ε has been applied.

        Override it for a kernel that is not a function of Euclidean distance.
        """
        return self.phi(cdist(A, B))

    def of_gaps(self, gaps: Sequence[Array]) -> Iterator[Array]:
        """Its value, and then its slope along each axis, from each axis's scaled differences.

        The compiled loops follow this. Override it for a `"formula"` that is not radial.
        """
        return radial_formula(self.phi, self.dphi, gaps)

    def __add__(self, other: "Kernel") -> "Kernel":
        """The sum of two kernels, each with its own ε."""
        if not isinstance(other, Kernel):
            return NotImplemented
        return cast(Kernel, resolve("kernel", {"name": "sum", "terms": (self, other)}))

    def __mul__(self, other: "Kernel") -> "Kernel":
        """The product of two kernels, each with its own ε."""
        if not isinstance(other, Kernel):
            return NotImplemented
        return cast(Kernel, resolve("kernel", {"name": "product", "terms": (self, other)}))

    def on(self, columns: str | int | Sequence[str | int]) -> "Kernel":
        """This kernel on some of X's columns alone, by name or position."""
        return cast(Kernel, resolve("kernel", {"name": "on", "kernel": self, "columns": columns}))

    def phi_gradient(self, t: Array, setting: str) -> Array | None:
        """∂φ/∂setting for one that is tuned, or `None` for finite differences of the score."""
        return None

    def matrix_gradient(self, A: Array, B: Array, weights: Array | float) -> Iterator[Array]:
        """weights ∘ ∂matrix(A, B)/∂A, one axis at a time."""
        if self.is_radial:
            t = cdist(A, B)
            rate = self.dphi(t) * weights / np.where(t > 0, t, np.inf)
            yield from (rate * (a[:, None] - b) for a, b in zip(A.T, B.T, strict=True))
            return
        for step in np.eye(A.shape[1]) * _STEP:
            yield (self.matrix(A + step, B) - self.matrix(A - step, B)) * weights / (2 * _STEP)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        """φ′(t)/t and φ″(t): the curvature across the radius, and along it."""
        return radial_differences(self.phi, t, at_peak(self.matrix, 1)[0], self.has_shape)

    def d3phi(self, t: Array) -> Array:
        """φ‴(t), finite at t = 0, for tuning on gradients. The default is a central difference."""
        step = np.minimum(t / 2, 1e-3 * np.maximum(t, 1))
        ahead, behind = (self.radial_curvatures(t + h)[1] for h in (step, -step))
        return (ahead - behind) / np.where(step > 0, 2 * step, 1)

    def matrix_hessian(self, A: Array, B: Array) -> Array:
        """∂²matrix(A, B)/∂A², as (axes, axes, A, B), unless the kernel is too rough."""
        peak, growth = at_peak(self.matrix, A.shape[1])
        if np.isnan(peak) and (growth > 9 or not self.is_radial):
            raise too_rough(self.name, "")
        if not self.is_radial:
            return differences(self.matrix, A, B)
        t = cdist(A, B)
        across, along = self.radial_curvatures(t)
        if np.isnan(peak) and (np.isnan(along).any() or (t <= 1e-12 * np.abs(B).max()).any()):
            raise too_rough(self.name, " at a centre", "They exist between the centres. ")
        unit = (A.T[:, :, None] - B.T[:, None]) / np.where(t > 0, t, np.inf)
        found = (along - across) * unit * unit[:, None]
        found[np.diag_indices(len(unit))] += across
        return found
