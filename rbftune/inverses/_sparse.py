"""The solution that a sparse factor gives: Uᵀ U stands in for A⁻¹.

With a tail P, let U P = H R with orthonormal H. Then M = Uᵀ (I − H Hᵀ) U = Uᵀ U − Z Zᵀ, Z = Uᵀ H.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rbftune.parts import (
    SINGULAR,
    Array,
    Conditioning,
    Fold,
    Folds,
    Index,
    Solution,
    System,
    UnsolvableError,
    chunks,
    era,
    linalg,
    require_accuracy,
    sum_by,
)

_MOST_DENSE = 256  # rows of a fold whose block is formed. Larger blocks stay sparse.
_ENTRIES = 2**19  # of U or of blocks, handled at once


class SparseSolution(Solution):
    """`pivots` is U's diagonal, were it ordered as a triangle. `pull_back` is `Factor`'s.

    `shared` is a cache for all solutions whose U has its entries in the same places.
    """

    def __init__(
        self,
        system: System,
        U: Any,
        pivots: Array,
        pull_back: Callable[[Array, Array, Array], Any],
        shared: dict[int, Any],
    ) -> None:
        super().__init__(system)
        self._U, self._pivots, self._pull_back = U, pivots, pull_back
        self._shared, self._transposed = shared, U.T
        self._H, self._R = linalg.qr(U @ system.tail)
        self._Z = self._transposed @ self._H
        n = len(system)
        squares = sum(sum_by(U.indices[k], U.data[k] ** 2, n) for k in chunks(U.nnz, _ENTRIES + n))
        self._diagonal = squares - np.einsum("ij,ij->i", self._Z, self._Z)
        require_accuracy(system, self._diagonal, self.coefficients)

    def apply(self, B: Array) -> Array:
        half = self._U @ self.system.project(B)
        return self.system.project(self._transposed @ (half - self._H @ (self._H.T @ half)))

    def diagonal(self) -> Array:
        return self._diagonal

    def blocks(self, rows: Index) -> Array:
        (count, p), found, Z = rows.shape, self._gram(rows), self._Z[rows]
        blocks = np.zeros((count * p, p))
        blocks[np.repeat(np.arange(count * p), np.diff(found.indptr)), found.indices % p] = (
            found.data
        )
        return blocks.reshape(count, p, p) - Z @ Z.transpose(0, 2, 1)

    def holdout(self, folds: Sequence[Fold]) -> Array:
        flat = Folds.of(folds)
        c = self.coefficients[flat.row]
        if flat.is_leave_one_out:
            return era(self, flat, c, len(self.system))
        e, width = np.empty_like(c), self._U.nnz // len(self.system)
        for v in flat.batches(max(width, min(flat.sizes.max(), _MOST_DENSE)), _ENTRIES):
            if v.shape[1] <= _MOST_DENSE:
                e[v] = linalg.solve_each(self.blocks(flat.row[v]), c[v])
            else:
                e[v] = [self._solve_large(flat.row[one], c[one]) for one in v]
        return e[flat.scored]

    def log_determinant(self) -> float:
        return 2 * float(np.log(np.abs(self._R.diagonal())).sum() - np.log(self._pivots).sum())

    def conditioning(self) -> Conditioning:
        return Conditioning(rank=len(self.system))

    def likelihood_adjoint(self, of_determinant: float, of_energy: float) -> Any:
        """The energy is ‖U r‖², where r is y less the trend that makes that least."""
        y, P = self.system.detrended, linalg.divide_right(self.system.tail, self._R)
        r = y - P @ (self._Z.T @ y)
        left = 2 * np.hstack([of_energy * (self._U @ r), of_determinant * self._H])
        return self._pull_back(left, np.hstack([r, P]), -2 * of_determinant / self._pivots)

    @cached_property
    def _places(self) -> Any:
        """Uᵀ, with each entry's place in U for its value."""
        U = self._U
        places = np.arange(U.nnz, dtype=U.indptr.dtype)
        return csr_array((places, U.indices, U.indptr), U.shape).T.tocsr()

    def _gram(self, rows: Index) -> Any:
        """(Uᵀ U)[v, v] for each line v of `rows`, along the diagonal of one sparse matrix."""
        small = self._U.nnz <= _ENTRIES  # then candidates share where the entries lie
        key, *places = self._shared.get(rows.shape[1], [None])
        if key != rows.tobytes():
            places = [own := self._apart(self._places[rows.ravel()], rows.shape[1]), own.T.tocsr()]
        if small:
            self._shared[rows.shape[1]] = rows.tobytes(), *places
        left, right = map(self._filled, places)
        return left @ right

    def _filled(self, places: Any) -> Any:
        found = copy(places)
        found.data = self._U.data.take(places.data)
        return found

    def _apart(self, own: Any, size: int) -> Any:
        """Each fold gets rows of U to itself, so that two folds have no product."""
        fold = np.repeat(np.arange(own.shape[0] // size), np.diff(own.indptr[::size]))
        used, apart = np.unique(
            fold * np.int64(len(self.system)) + own.indices, return_inverse=True
        )
        apart = apart.astype(own.indptr.dtype)
        return csr_array((own.data, apart, own.indptr), (own.shape[0], len(used)))

    def _solve_large(self, rows: Index, c: Array) -> Array:
        """M[v, v]⁻¹ c, with the tail by Woodbury's identity."""
        Z, own = self._Z[rows], self._filled(self._places[rows])
        if (solved := linalg.sparse_solve(own @ own.T, np.hstack([c, Z]))) is None:
            raise UnsolvableError(SINGULAR)
        e, W = np.hsplit(solved, [c.shape[1]])
        return e + W @ linalg.solve_each(np.eye(Z.shape[1]) - Z.T @ W, Z.T @ e)
