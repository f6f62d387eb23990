from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import ClassVar, cast

import numpy as np
from scipy.spatial.distance import cdist

from rbftune._base import Array
from rbftune._parts.lookup import RESOLVERS
from rbftune._parts.part import Part
from rbftune.kernels._bends import at_peak, differences, radial_differences, too_rough

_STEP = 6e-6  # the cube root of machine precision, best for a central difference


class Kernel(Part):
    """A symmetric function of the difference between two points. Only `phi` is required.

    An attribute that depends on the settings may be overridden by a property.

    Attributes:
        min_degree: The least tail that makes the kernel positive definite; −1 is none.
        max_dim: The most dimensions in which it is positive definite; `None` is any.
        has_shape: False where ε only rescales the matrix, so that it is not worth tuning.
    """

    min_degree: ClassVar[int] = -1
    max_dim: ClassVar[int | None] = None
    has_shape: ClassVar[bool] = True
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "dphi": ("phi",),
        "_slopes": ("phi", "matrix"),
        "_curves": ("phi",),
        "_bends": ("phi", "matrix"),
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

    def __add__(self, other: "Kernel") -> "Kernel":
        """The sum of two kernels, each with its own ε."""
        if not isinstance(other, Kernel):
            return NotImplemented
        return cast(Kernel, RESOLVERS["kernel"]({"name": "sum", "terms": (self, other)}))

    def _slopes(self, A: Array, B: Array, weights: Array | float) -> Iterator[Array]:
        if is_radial(self):
            t = cdist(A, B)
            rate = self.dphi(t) * weights / np.where(t > 0, t, np.inf)
            yield from (rate * (a[:, None] - b) for a, b in zip(A.T, B.T, strict=True))
            return
        for step in np.eye(A.shape[1]) * _STEP:
            yield (self.matrix(A + step, B) - self.matrix(A - step, B)) * weights / (2 * _STEP)

    def _curves(self, t: Array) -> tuple[Array, Array]:
        """φ′(t)/t and φ″(t): the curvature across the radius, and along it."""
        return radial_differences(self.phi, t, at_peak(self.matrix, 1)[0], self.has_shape)

    def _bends(self, A: Array, B: Array) -> Array:
        peak, growth = at_peak(self.matrix, A.shape[1])
        if np.isnan(peak) and (growth > 9 or not is_radial(self)):
            raise too_rough(self.name, "")
        if not is_radial(self):
            return differences(self.matrix, A, B)
        t = cdist(A, B)
        across, along = self._curves(t)
        if np.isnan(peak) and (np.isnan(along).any() or (t <= 1e-12 * np.abs(B).max()).any()):
            raise too_rough(self.name, " at a centre", "They exist between the centres. ")
        unit = (A.T[:, :, None] - B.T[:, None]) / np.where(t > 0, t, np.inf)
        found = (along - across) * unit * unit[:, None]
        found[np.diag_indices(len(unit))] += across
        return found


def is_radial(kernel: Kernel) -> bool:
    return type(kernel).matrix is Kernel.matrix


def kernel_slopes(kernel: Kernel, A: Array, B: Array, weights: Array | float) -> Iterator[Array]:
    """weights ∘ ∂matrix(A, B)/∂A, one axis at a time."""
    return kernel._slopes(A, B, weights)  # noqa: SLF001 (a public name could hide a setting)


def kernel_bends(kernel: Kernel, A: Array, B: Array) -> Array:
    """∂²matrix(A, B)/∂A², as (axes, axes, A, B), unless the kernel is too rough."""
    return kernel._bends(A, B)  # noqa: SLF001 (a public name could hide a setting)
