from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy.spatial.distance import cdist

from rbftune._base.types import Array
from rbftune._parts.part import Part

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
        "_pullback": ("phi", "matrix"),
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

    @property
    def _is_radial(self) -> bool:
        return type(self).matrix is Kernel.matrix

    def _pullback(
        self, A: Array, B: Array, weights: Array, t: Array | None = None
    ) -> tuple[Array, Array]:
        """The gradients of Σ weights ∘ matrix(A, B) in A and in B. `t` is scratch: cdist(A, B)."""
        if self._is_radial:
            t = cdist(A, B) if t is None else t
            pull = self.dphi(t) * weights
            t[t == 0] = np.inf
            pull /= t
            return (
                pull.sum(axis=1)[:, None] * A - pull @ B,
                pull.sum(axis=0)[:, None] * B - pull.T @ A,
            )
        on_a, on_b = np.empty_like(A), np.empty_like(B)
        for axis, step in enumerate(np.eye(A.shape[1]) * _STEP):
            pull = (self.matrix(A + step, B) - self.matrix(A - step, B)) * weights / (2 * _STEP)
            on_a[:, axis], on_b[:, axis] = pull.sum(axis=1), -pull.sum(axis=0)
        return on_a, on_b
