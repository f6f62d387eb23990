"""What solving a system yields."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbftune._base import Array, Index, UnsupportedError, linalg, unsolvable
from rbftune._core.conditioning import Conditioning
from rbftune._core.era import era
from rbftune._core.folds import Fold, Folds
from rbftune._core.system import System


class Solution(ABC):
    """A solved system: the matrix M that maps values to kernel coefficients.

    Only `apply` is required. With a tail, M must send polynomials to zero. The other methods
    offer what it can do better than the defaults, and give `None` for what it does not know.

    Attributes:
        system: The system that was solved.
    """

    def __init__(self, system: System) -> None:
        self.system = system

    @abstractmethod
    def apply(self, B: Array) -> Array:
        """M @ B for an (n, k) matrix. Apply factors in turn: a formed M loses accuracy."""

    @cached_property
    def coefficients(self) -> Array:
        """c = M y, shaped (n, m), with zeros for centres that were dropped."""
        return self.apply(self.system.detrended)

    def blocks(self, rows: Index) -> Array:
        """M[v, v] for each row v of a (folds, p) index array. The default forms M once."""
        return self._matrix[rows[:, :, None], rows[:, None, :]]

    def diagonal(self) -> Array:
        """The diagonal of M."""
        return self.blocks(np.arange(len(self.system))[:, None])[:, 0, 0]

    def holdout(self, folds: Sequence[Fold]) -> Array:
        """The errors (scored rows, m) at each fold's test rows, fold after fold, by ERA."""
        flat = Folds.of(folds)
        return era(self, flat, self.coefficients[flat.row], len(self.system))[flat.scored]

    def log_determinant(self) -> float:
        """log det of the system on the complement of the tail, where the solution knows it."""
        raise UnsupportedError(
            "The likelihood needs a complete factorisation, which a sketch or a selection of "
            'centres does not give. Use inverse="exact" with the regularizer "none" '
            'or "tikhonov", or a criterion of the errors such as "rmse".'
        )

    def caveats(self) -> Sequence[str]:
        """Sentences that a user should read beside the errors from `holdout`."""
        return ()

    def conditioning(self) -> Conditioning:
        """For `Trial`. M alone does not show what was factored, so the default claims nothing."""
        return Conditioning()

    def apply_transposed(self, B: Array) -> Array:
        """Mᵀ @ B."""
        return linalg.matmul(self.apply(np.eye(len(B))).T, B)

    def tail_weights(self) -> Array:
        """The tail's coefficients in its orthonormal basis: it fits what the kernels leave."""
        system = self.system
        if not system.tail.size:
            return np.zeros((0, system.y.shape[1]))
        return system.tail.T @ (system.y - system.matmul(self.coefficients))

    def holdout_variances(self, folds: Folds) -> Array | None:
        """The kriging variance of each scored error, noise included: diag(M[v, v]⁻¹)."""
        return None

    def lower_inverse(self) -> Array | None:
        """The lower triangle of an exact M, as a new array in Fortran order."""
        return None

    def error_adjoint(self, folds: Folds, slope: Array) -> Array | None:
        """The lower triangle of ∂loss/∂K, given ∂loss/∂e for the errors of `holdout`."""
        return None

    def likelihood_adjoint(self, of_determinant: float, of_energy: float) -> Any:
        """The gradient in K of a weighted sum of log det and Σ yᵀc: a lower triangle, or sparse."""
        if (G := self.lower_inverse()) is None:
            return None
        G *= of_determinant
        return linalg.add_outer(G, self.coefficients, -of_energy) if of_energy else G

    @cached_property
    def _matrix(self) -> Array:
        return self.apply(np.eye(len(self.system)))


class LowRankSolution(Solution):
    """M = left @ right.T, for factors of shape (n, s). M is never formed."""

    def __init__(self, system: System, left: Array, right: Array) -> None:
        super().__init__(system)
        self._left, self._right = np.ascontiguousarray(left), np.ascontiguousarray(right)

    def apply(self, B: Array) -> Array:
        return linalg.matmul(self._left, linalg.matmul(self._right.T, B))

    def blocks(self, rows: Index) -> Array:
        if rows.shape[1] > (rank := self._left.shape[1]):
            raise unsolvable(
                f"the inverse has rank {rank}, less than a fold of {rows.shape[1]} rows",
                "use smaller folds, a larger sketch, or a regularizer that cuts less",
            )
        return self._left[rows] @ self._right[rows].transpose(0, 2, 1)

    def diagonal(self) -> Array:
        return np.einsum("ij,ij->i", self._left, self._right)
