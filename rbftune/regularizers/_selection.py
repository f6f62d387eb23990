"""Least-squares fits on a selection of centres, and their exact cross validation.

Putting a pseudo-inverse into ERA is wrong once centres are dropped: its blocks are singular.
A refit without the rows v also loses the centres in v, so its residual lies in the span of

    N = [Q₂, the rows of A⁺ that belong to centres in v],

where Q₂ is the complement of the fitted columns A. The errors solve N[v]ᵀ e_v = Nᵀ y by least
squares, which becomes ERA when every centre is kept.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from rbftune.parts import (
    Array,
    Conditioning,
    Fold,
    Folds,
    Index,
    Solution,
    System,
    condition_of,
    linalg,
    unsolvable,
)
from rbftune.regularizers._base import Regularizer

_TIED = 1e-10  # a singular value of some rows of an orthonormal basis that only rounding explains


class SelectedSolution(Solution):
    """All rows fitted by the kernels at `centres` and the tail, with Pᵀc = 0."""

    def __init__(self, system: System, centres: Index, caveat: str | None) -> None:
        super().__init__(system)
        n, P, r = len(system), system.tail, len(centres)
        q = P.shape[1]
        if r < q or (q and linalg.rank(P[centres]) < q):
            raise unsolvable(
                f"the selection of centres ({r} kept) cannot determine a polynomial tail of {q} "
                "terms",
                "lower the degree, or keep more with a lower tol or a higher max_centers",
            )
        A = system.block(np.arange(n), centres)
        free = np.eye(r)  # spans the coefficients on the centres that satisfy Pᵀc = 0
        if q:
            free = linalg.qr(P[centres], full=True)[0][:, q:]
            A = np.hstack([P, linalg.matmul(A, free)])
        Q, R = linalg.qr(A, full=True)
        # c[centres] = weights @ Q₁ᵀ y
        self._weights = np.ascontiguousarray(linalg.divide_right(free, R[q:, q:]))
        self._free, self._R = free, R[q:, q:]
        self._fitted, self._rest = Q[:, q:r], Q[:, r:]
        self._centres, self._caveat = centres, caveat
        if not np.isfinite(self._weights).all():
            raise unsolvable("the selected centres are linearly dependent", "raise tol")

    def apply(self, B: Array) -> Array:
        product = np.zeros(B.shape)
        reduced = linalg.divide_left(self._R, linalg.matmul(self._fitted.T, B))
        product[self._centres] = linalg.matmul(self._free, reduced)
        return product

    def apply_transposed(self, B: Array) -> Array:
        reduced = linalg.matmul(self._free.T, B[self._centres])
        return linalg.matmul(self._fitted, linalg.divide_left(self._R, reduced, transpose=True))

    def holdout(self, folds: Sequence[Fold]) -> Array:
        flat, y = Folds.of(folds), self.system.detrended
        place = np.full(len(y), -1)
        place[self._centres] = np.arange(len(self._centres))
        fitted_y, rest_y = self._fitted.T @ y, self._rest.T @ y
        errors = np.empty((len(flat.row), y.shape[1]))
        for batch in flat.batches(len(y), budget=2**18):
            places = np.sort(place[flat.row[batch]], axis=1)
            counts = (places >= 0).sum(axis=1)
            for count in np.unique(counts):
                v, lost = batch[counts == count], places[counts == count][:, ::-1][:, :count]
                rows = flat.row[v]
                left = self._rest[rows].transpose(0, 2, 1)
                right = np.broadcast_to(rest_y, (len(v), *rest_y.shape))
                if count and self._weights.size:
                    basis = self._lost_directions(lost)
                    left = np.hstack([left, (self._fitted[rows] @ basis).transpose(0, 2, 1)])
                    right = np.hstack([right, basis.transpose(0, 2, 1) @ fitted_y])
                Q, R = linalg.qr_each(left)
                errors[v] = linalg.solve_each(R, Q.transpose(0, 2, 1) @ right)
        return errors[flat.scored]

    def _lost_directions(self, lost: Index) -> Array:
        """For each fold, an orthonormal basis of its centres' rows of A⁺, padded with zeros."""
        basis = linalg.qr_each(self._weights[lost].transpose(0, 2, 1))[0]
        if self.system.tail.shape[1] > 1:
            # Where the other centres lie on a line or plane, Pᵀc = 0 ties these rows together.
            mix, sizes, _ = linalg.svd(self._free[lost], full_matrices=False)
            for fold in np.flatnonzero(sizes[:, -1] < _TIED):
                independent = self._weights[lost[fold]].T @ mix[fold]
                basis[fold] = linalg.qr_each(independent)[0] * (sizes[fold] >= _TIED)
        return basis

    def caveats(self) -> Sequence[str]:
        return [self._caveat] if self._caveat and self._rest.size else []

    def conditioning(self) -> Conditioning:
        return Conditioning(condition_of(self._R, self._weights), len(self._centres))


class Selecting(Regularizer):
    """A regularizer that keeps some columns: centres of K, or columns of a sketch."""

    dense_matrices = 7.0
    only_shifts = False

    @abstractmethod
    def _select(self, A: Array, y: Array) -> Index:
        """The columns of A to keep, best first."""

    def _caveat(self) -> str | None:
        return None

    def solve(self, system: System) -> Solution:
        # The polynomials on the right make a selection that looks at y cover the tail too.
        y = system.detrended
        wanted = np.hstack([y, system.tail * (np.linalg.norm(y) or 1.0)])
        centres = self._select(system.definite_matrix(), wanted)
        return SelectedSolution(system, centres, self._caveat())

    def pinv(self, A: Array, y: Array) -> tuple[Array, Array]:
        columns = self._select(A, y)
        Q, R = linalg.qr(A[:, columns])
        left = np.zeros((A.shape[1], len(columns)))
        left[columns] = linalg.divide_left(R, np.eye(len(columns)))
        return left, Q
