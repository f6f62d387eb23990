"""The tuned path: one Cholesky factor, inverted in place. M = Tᵀ T − Π/α with T = L⁻¹."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rbftune._base import EPS, Array, Index, UnsolvableError, linalg
from rbftune._core.conditioning import Conditioning, as_condition, generic_vector, norm_of
from rbftune._core.era import era
from rbftune._core.folds import Fold, Folds
from rbftune._core.solution import Solution
from rbftune._core.system import System, deflate, lower_triangle

SINGULAR = "the kernel matrix is numerically singular"
# The share of the values that rounding may disturb when the fitted sum is evaluated.
_MOST_ROUNDING = 1e-3
_SMALL_BLOCK = 16  # rows


def require_accuracy(system: System, diagonal: Array, coefficients: Array) -> None:
    """Refuse a solution that rounding has made meaningless, given M's diagonal and c.

    A factorisation that merely succeeds proves little, and a limit on the condition number
    throws away the most accurate fits of smooth data. So test the two things that matter: that
    no row is a combination of the others to rounding (1/M_ii is what is left of it), and that
    the coefficients are small enough to be summed.
    """
    if np.isnan(largest := diagonal.max()):
        raise UnsolvableError("the kernel gives values that are not finite")
    if not is_independent(system.scale, largest):
        raise UnsolvableError(SINGULAR)
    require_summable(system.scale * len(system) ** 0.5, coefficients, system.detrended)


def is_independent(scale: float | Array, largest: float | Array) -> Any:
    return EPS * scale * largest <= 100


def is_summable(size: float | Array, coefficients: Array, detrended_y: Array) -> Any:
    """For each output. `size` is that of a row of K. Takes stacks."""
    disturbed = EPS * size * np.abs(coefficients).max(axis=-2)
    return disturbed <= _MOST_ROUNDING * np.abs(detrended_y).max(axis=-2)


def require_summable(size: float | Array, coefficients: Array, detrended_y: Array) -> None:
    if not is_summable(size, coefficients, detrended_y).all():
        raise UnsolvableError(SINGULAR)


def factorise(system: System) -> tuple[Array, Array, float]:
    """L with L Lᵀ = K′, and the A Q and α that went into K′."""
    lower, Q = lower_triangle(system), system.tail
    AQ, alpha = Q, 1.0
    if Q.size:
        AQ, free = linalg.symmetric_matmul(lower, Q), len(Q) - Q.shape[1]
        # The mean eigenvalue off the tail: K′ is no worse conditioned, and Π/α cancels little.
        alpha = float(lower.trace() - np.vdot(Q, AQ)) / free if free else system.scale
        lower = deflate(lower, Q, AQ, alpha)
    if (factor := linalg.cholesky(lower)) is None:
        raise UnsolvableError(SINGULAR)
    return factor, AQ, alpha


class CholeskySolution(Solution):
    """The exact inverse of a system, in n² memory."""

    def __init__(
        self, system: System, judged: bool = True, factors: tuple[Array, Array, float] | None = None
    ) -> None:
        """Unless `judged`, only its variances are wanted. It overwrites any `factors`."""
        super().__init__(system)
        (factor, self._AQ, self._alpha), Q = factors or factorise(system), system.tail
        self._pivots = factor.diagonal().copy()
        self.coefficients = system.project(linalg.cholesky_solve(factor, system.detrended))
        self._T = linalg.invert_triangle(factor)
        self._diagonal: Array = np.einsum("ij,ij->j", self._T, self._T)
        if Q.size:
            self._diagonal -= np.einsum("ij,ij->i", Q, Q) / self._alpha
        require_accuracy(system, self._diagonal, self.coefficients if judged else 0 * system.y)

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
        known = vars(self).setdefault("_blocks", {})  # errors and variances ask for the same
        if (found := known.get(key := (rows.shape, rows.tobytes()))) is None:
            columns, Q = self._T.T[rows, rows.min() :], self.system.tail[rows]
            found = columns @ columns.transpose(0, 2, 1) - Q @ Q.transpose(0, 2, 1) / self._alpha
            if rows.shape[1] <= _SMALL_BLOCK:
                known[key] = found
        return found.copy()

    def log_determinant(self) -> float:
        return float(2 * np.log(self._pivots).sum() - self._AQ.shape[1] * np.log(self._alpha))

    def holdout(self, folds: Sequence[Fold]) -> Array:
        # Overlapping folds ask for the same entries so often that forming M is cheaper.
        flat = Folds.of(folds)
        if len(flat.row) > 3 * len(self.system) and "_matrix" not in vars(self):
            self._matrix = linalg.mirror(self.lower_inverse())
        return super().holdout(flat)

    def tail_weights(self) -> Array:
        return self.system.tail.T @ self.system.y - self._AQ.T @ self.coefficients

    def lower_inverse(self) -> Array:
        lower, Q = linalg.triangle_gram(self._T), self.system.tail
        return linalg.add_outer(lower, Q, -1 / self._alpha) if Q.size else lower

    def error_adjoint(self, folds: Folds, slope: Array) -> Array:
        """The symmetric part of M (Σ w_v e_vᵀ) M − (M Σ w_v) cᵀ, with w_v = M[v, v]⁻¹ slope_v."""
        from scipy.sparse import csr_array

        n, c = len(self.system), self.coefficients
        M = linalg.mirror(self.lower_inverse())
        padded = np.zeros((len(folds.row), c.shape[1]))
        padded[folds.scored] = slope
        e, w = era(self, folds, c[folds.row], n), era(self, folds, padded, n)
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
        if folds.is_leave_one_out:
            return 1 / self._diagonal[: len(folds)]
        variances = np.empty(len(folds.row))
        for v in folds.batches(len(self.system)):
            blocks = self.blocks(folds.row[v])
            inverses = linalg.solve_each(blocks, np.eye(v.shape[1]) + np.zeros_like(blocks))
            variances[v] = np.diagonal(inverses, axis1=1, axis2=2)
        return variances[folds.scored]

    def conditioning(self) -> Conditioning:
        return condition_from(self._T, self._diagonal, bool(self._AQ.size))


def condition_from(T: Array, diagonal: Array, has_tail: bool) -> Conditioning:
    """‖T‖² ‖T⁻¹‖². Each product reads all of T, so good starts stand in for more steps.

    T may be padded with the identity.
    """
    n, used = len(diagonal), (np.arange(len(T)) < len(diagonal)).astype(np.float64)
    times, over = partial(linalg.triangular_product, T), partial(linalg.triangular_quotient, T)
    longest = norm_of(partial(times, transpose=True), times, T[:, diagonal.argmax()], 2)
    # Without a tail, the constant is all but the top eigenvector.
    start, steps = ((generic_vector(len(T)) - 1) * used, 5) if has_tail else (used, 1)
    widest = norm_of(partial(over, transpose=True), over, start, steps)
    return Conditioning(as_condition((longest * widest) * (longest * widest)), n)
