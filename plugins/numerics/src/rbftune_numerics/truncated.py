"""A truncated eigendecomposition, and cross validation that stays close to real refits.

The truncated inverse must not go into the fast CV formula. There it says that a dropped direction
is free, where the fit says that it is nearly absent, and errors come out up to thousands of times
too large. So cross validation uses the inverse with every dropped eigenvalue raised to the cut.
"""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.linalg import eigh, svd

import rbftune

Array = NDArray[np.float64]

_LEAST_TOL = 1e-15  # smaller eigenvalues are rounding


class Truncated(rbftune.Regularizer):
    """Fit by least squares on the leading eigenvectors of the kernel matrix.

    Attributes:
        tol: Drop eigenvalues under `tol` times the largest, or `"auto"` to tune it.
    """

    name = "truncated"
    dense_matrices = 6.0
    tol: Annotated[float, Field(ge=_LEAST_TOL, lt=1)] | Literal["auto"] = 1e-12

    def tunables(self, system: rbftune.System) -> tuple[rbftune.Parameter, ...]:
        if self.tol != "auto":
            return ()
        return (rbftune.Parameter("tol", 1e-12, 1e-2, limits=(_LEAST_TOL, 0.5)),)

    def solve(self, system: rbftune.System) -> rbftune.Solution:
        free = len(system) - system.tail.shape[1]  # the polynomials hold the largest eigenvalues
        values, vectors = eigh(system.definite_matrix(), driver="evd", overwrite_a=True)
        values, vectors = values[:free], system.project(vectors[:, :free])
        if free and values[-1] <= 0:
            raise rbftune.UnsolvableError("the kernel matrix has no positive eigenvalue")
        return TruncatedSolution(system, values, vectors, self.tol * values.max(initial=0))

    def pinv(self, A: Array, y: Array) -> tuple[Array, Array]:
        left, sizes, right = svd(A, full_matrices=False)
        kept = sizes > self.tol * sizes[0]
        return right[kept].T / sizes[kept], left[:, kept]


class TruncatedSolution(rbftune.LowRankSolution):
    def __init__(self, system: rbftune.System, values: Array, vectors: Array, cut: float) -> None:
        kept = values > cut
        super().__init__(system, vectors[:, kept] / values[kept], vectors[:, kept])
        self._floored = rbftune.LowRankSolution(system, vectors / np.maximum(values, cut), vectors)
        self._is_whole = kept.all()

    def holdout(self, folds: Sequence[rbftune.Fold]) -> Array:
        return self._floored.holdout(folds)

    def caveats(self) -> Sequence[str]:
        if self._is_whole:
            return ()
        return (
            "The truncated regularizer dropped eigenvalues. Fast cross validation raises them to "
            "the cut instead, so its errors are near those of real refits but not equal. "
            'The CV scheme "naive" truncates afresh in each fold.',
        )
