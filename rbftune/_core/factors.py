"""The steps of `cholesky.py` by the compiled loops, for a stack of small systems.

Arrays are padded with zeros to one `side`, which is their last axis.
"""

import numpy as np

from rbftune._base import Array, Index
from rbftune._loops.layout import aligned

_MOST_ROWS = 400, 1500  # by whether the processor has 512-bit vectors


def are_compiled(rows: int) -> bool:
    """Whether the loops factor so many rows of a large problem. On more, LAPACK is faster."""
    if rows > _MOST_ROWS[True]:
        return False
    from rbftune._loops.vectors import IS_WIDE

    return rows <= _MOST_ROWS[IS_WIDE]


class Factors:
    """L of each system. It overwrites the upper triangles of K. Q is (systems, terms, side)."""

    def __init__(self, K: Array, sizes: Index, shifts: Array, Q: Array, scales: Array) -> None:
        from rbftune._loops import factors

        self._loops, self._U, self._sizes, self._Q = factors, K, sizes, Q
        self.AQ, self.alphas = np.zeros(Q.shape), scales.copy()
        factors.factor(K, sizes, shifts, Q, self.AQ, self.alphas, np.empty(K.shape[2]))
        self.pivots: Array = K.diagonal(axis1=1, axis2=2).copy()  # NaN from a failure on

    def first(self) -> tuple[Array, Array, float]:
        """The first system's L, A Q and α, as `factorise` gives them."""
        n = self._sizes[0]
        return np.triu(self._U[0, :n, :n]).T, self.AQ[0, :, :n].T, float(self.alphas[0])

    def divide(self, B: Array, widths: Index) -> Array:
        """Overwrite the first columns of each B with L⁻¹ B."""
        self._loops.divide(self._U, self._sizes, B, widths)
        return B

    def invert(self, detrended: Array, keep: bool = True) -> tuple[Array, Array]:
        """The coefficients and M's diagonal. Unless told to `keep` all, `T` has only the last."""
        self.T, c = aligned(len(self._U) if keep else 1, *self._U.shape[1:]), detrended.copy()
        diagonal = np.einsum("sqi,sqi->si", self._Q, self._Q) / -self.alphas[:, None]
        self._loops.invert(self._U, self._sizes, self._Q, c, self.T, diagonal)
        return c, diagonal

    def adjoint(self, of_inverse: Array, c: Array, of_outer: float) -> Array:
        """The upper triangles of a weighted sum of M and c cᵀ. They take the place of L."""
        scaled = self._Q * (of_inverse / self.alphas)[:, None, None], c * -of_outer
        A, B = np.concatenate([self._Q, c], axis=1), np.concatenate(scaled, axis=1)
        self._loops.gram(self.T, self._sizes, of_inverse, A, B, self._U)
        return self._U
