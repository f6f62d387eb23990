"""The tuned path: one Cholesky factor, inverted in place. M = Tᵀ T − Π/α with T = L⁻¹."""

import numpy as np

from rbftune._base import linalg
from rbftune._base.errors import UnsolvableError
from rbftune._base.types import EPS, Array, Index
from rbftune._core.folds import Folds
from rbftune._core.solution import Solution
from rbftune._core.system import System

SINGULAR = "the kernel matrix is numerically singular"
# The share of the values that rounding may disturb when the fitted sum is evaluated.
_MOST_ROUNDING = 1e-3


def require_accuracy(system: System, diagonal: Array, coefficients: Array) -> None:
    """Refuse a solution that rounding has made meaningless.

    A factorisation that merely succeeds proves little, and a limit on the condition number
    throws away the most accurate fits of smooth data. So test the two things that matter: that
    no row is a combination of the others to rounding (1/M_ii is what is left of it), and that
    the coefficients are small enough to be summed.
    """
    rounding, largest = EPS * system.scale, diagonal.max()
    if np.isnan(largest):
        raise UnsolvableError("the kernel gives values that are not finite")
    size = np.abs(system._nodes.detrended).max(axis=0)
    disturbed = rounding * np.abs(coefficients).max(axis=0) * np.sqrt(len(system))
    if rounding * largest > 100 or not (disturbed <= _MOST_ROUNDING * size).all():
        raise UnsolvableError(SINGULAR)


class CholeskySolution(Solution):
    """The exact inverse of a system, in n² memory."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        # The last bit of K can decide whether this succeeds, and the fit must repeat the search.
        lower, Q = system._triangle(repeatable=True), system.tail
        self._AQ, self._alpha = Q, 1.0
        if Q.size:
            self._AQ = linalg.symmetric_matmul(lower, Q)
            # The mean eigenvalue off the tail: K′ is no worse conditioned, and Π/α cancels little.
            if free := len(Q) - Q.shape[1]:
                self._alpha = float(lower.trace() - np.vdot(Q, self._AQ)) / free
            else:
                self._alpha = system.scale
            lower = system._deflate(lower, self._AQ, self._alpha)
        factor = linalg.cholesky(lower)
        if factor is None:
            raise UnsolvableError(SINGULAR)
        self._pivots = factor.diagonal().copy()
        self.coefficients = system.project(linalg.cholesky_solve(factor, system._nodes.detrended))
        self._T = linalg.invert_triangle(factor)
        self._diagonal: Array = np.einsum("ij,ij->j", self._T, self._T)
        if Q.size:
            self._diagonal -= np.einsum("ij,ij->i", Q, Q) / self._alpha
        require_accuracy(system, self._diagonal, self.coefficients)

    def apply(self, B: Array) -> Array:
        half = linalg.triangular_matmul(self._T, self.system.project(B))
        return self.system.project(linalg.triangular_matmul(self._T, half, transpose=True))

    def diagonal(self) -> Array:
        return self._diagonal

    def blocks(self, rows: Index) -> Array:
        if rows.shape[1] == 1:
            return self._diagonal[rows][:, :, None]
        if "_matrix" in vars(self):
            return super().blocks(rows)
        columns, Q = self._T.T[rows, rows.min() :], self.system.tail[rows]
        return columns @ columns.transpose(0, 2, 1) - Q @ Q.transpose(0, 2, 1) / self._alpha

    def log_determinant(self) -> float:
        return float(2 * np.log(self._pivots).sum() - self._AQ.shape[1] * np.log(self._alpha))

    def _era(self, folds: Folds, right: Array) -> Array:
        # Overlapping folds ask for the same entries so often that forming M is cheaper.
        if len(folds.row) > 3 * len(self.system) and "_matrix" not in vars(self):
            self._matrix = linalg.mirror(self.lower_inverse())
        return super()._era(folds, right)

    def _trend(self) -> Array:
        return self.system.tail.T @ self.system.y - self._AQ.T @ self.coefficients

    def lower_inverse(self) -> Array:
        """The lower triangle of M, as a new array."""
        lower, Q = linalg.triangle_gram(self._T), self.system.tail
        return linalg.add_outer(lower, Q, -1 / self._alpha) if Q.size else lower

    def adjoint(self, folds: Folds, slope: Array) -> Array:
        """The lower triangle of G = ∂loss/∂K, given ∂loss/∂e at the scored entries.

        With w_v = M[v, v]⁻¹ slope_v, G is the symmetric part of M (Σ w_v e_vᵀ) M − (M Σ w_v) cᵀ.
        """
        from scipy.sparse import csr_array

        n, c = len(self.system), self.coefficients
        M = linalg.mirror(self.lower_inverse())
        padded = np.zeros((len(folds.row), c.shape[1]))
        padded[folds.scored] = slope
        e, w = self._era(folds, c[folds.row]), self._era(folds, padded)
        G = np.zeros((n, n), order="F")
        for j in range(c.shape[1]):
            Mw, Me = (
                (csr_array((x[:, j], (folds.fold, folds.row)), shape=(len(folds), n)) @ M.T).T
                for x in (w, e)
            )
            G = linalg.add_cross(G, Mw, Me, 0.5)
            G = linalg.add_cross(G, Mw.sum(axis=1, keepdims=True), c[:, [j]], -0.5)
        return G

    def holdout_variances(self, folds: Folds) -> Array:
        """The kriging variance of each scored error, noise included: diag(M[v, v]⁻¹)."""
        if folds.is_leave_one_out:
            return 1 / self._diagonal[: len(folds)]
        variances = np.empty(len(folds.row))
        for v in folds.batches(len(self.system)):
            blocks = self.blocks(folds.row[v])
            inverses = linalg.solve_each(blocks, np.eye(v.shape[1]) + np.zeros_like(blocks))
            variances[v] = np.diagonal(inverses, axis1=1, axis2=2)
        return variances[folds.scored]

    def variances(self, cross: Array, polynomials: Array, own: float) -> Array:
        """The kriging variance at new points, without noise.

        `cross` is K between the nodes and the points, `polynomials` the tail's basis at the
        points, and `own` the kernel's value at distance zero.
        """
        Q, p = self.system.tail, polynomials.T
        rest = cross - self._AQ @ p
        tail_only = own - np.einsum("ij,ij->j", p, Q.T @ (cross + rest))
        half = linalg.triangular_matmul(self._T, self.system.project(rest))
        return np.maximum(tail_only - np.einsum("ij,ij->j", half, half), 0)


def variance_factor(system: System) -> CholeskySolution:
    """A factor for kriging variances, with the least extra ridge that makes one exist.

    Regularizers that drop centres fit systems that Cholesky cannot. The extra ridge only shapes
    the standard deviation, whose size is then calibrated on the real CV errors.
    """
    for extra in (0.0, 1e-13, 1e-11, 1e-9, 1e-7):
        try:
            return CholeskySolution(system.shifted(extra * system.scale))
        except UnsolvableError:
            continue
    raise UnsolvableError("the kernel is not positive definite on these points")
