"""A few centres, chosen by pivoted Cholesky, as features in which the penalty is ‖β‖².

With a tail, q anchor points carry the side condition Pᵀc = 0. Subtracting the polynomial that
interpolates at the anchors, in both arguments, makes any valid kernel positive definite.
"""

import numpy as np

from rbftune._base import Array, Index, UnsolvableError, linalg
from rbftune._core import Covariance, Nodes, System

MOST_CENTRES = 3000
POOL = 5000  # rows that may become centres
# Centres are added until what they miss of the kernel is small beside the noise in an average
# over all rows: this many times λ/n.
_NEGLIGIBLE = 20
_ROUNDING = 1e-13


def _reduce(K: Array, lagrange: Array, anchors: Index) -> Array:
    """The lower triangle of the positive definite kernel, in place of the symmetric K."""
    if not len(anchors):
        return K
    half = K[:, anchors] - lagrange @ K[np.ix_(anchors, anchors)] / 2
    return linalg.add_cross(K, lagrange, half, -1.0)


def _lagrange(nodes: Nodes, anchors: Index) -> Array:
    """The coefficients of the polynomials that are one at one anchor and zero at the others."""
    tail = nodes.tail
    return tail.change @ linalg.inverse(tail.basis[anchors])


def choose_centres(
    nodes: Nodes, covariance: Covariance, ridge: float, shuffled: Index, among: int
) -> Index:
    """The anchors, then the other centres in the order of their pivots, `among` so many rows."""
    system, basis = System(nodes, covariance), nodes.tail.basis
    # In shuffled order, so that ties (all of them, with a constant tail) ignore the rows' order.
    terms = basis.shape[1]
    anchors = shuffled[linalg.qr_pivots(basis[shuffled].T)[0]] if terms > 1 else shuffled[:terms]
    pool = np.r_[anchors, shuffled[~np.isin(shuffled, anchors)][:among]]
    lagrange = nodes.tail.monomials(nodes.points[pool]) @ _lagrange(nodes, anchors)
    K = System(nodes.take(pool), covariance).matrix()
    noise = ridge * float(np.quantile(system.noise, 0.1))
    tol = max(_NEGLIGIBLE * noise / max(len(system), 2000), _ROUNDING * system.scale)
    pivots = linalg.pivoted_cholesky(_reduce(K, lagrange, np.arange(len(anchors))), tol)[1]
    # Without smoothing, leaving a row out needs clearly more rows than centres.
    most = len(system) if noise > 1e-12 * system.scale else len(system) // 2
    return np.r_[anchors, pool[pivots[pivots >= len(anchors)]]][
        : max(len(anchors), min(most, MOST_CENTRES))
    ]


class Features:
    """Maps points to [polynomials, whitened kernels at the centres]."""

    def __init__(self, nodes: Nodes, covariance: Covariance, centres: Index) -> None:
        self.nodes, self.covariance, self.rows = nodes, covariance, centres
        self.q = q = nodes.tail.rank
        self._monomials, self._change = nodes.tail.monomials, _lagrange(nodes, centres[:q])
        self._centres = covariance.place(nodes.points)[centres]
        self._lagrange = self._monomials(nodes.points[centres]) @ self._change
        K = np.asfortranarray(covariance.matrix(self._centres, self._centres))
        self._at_anchors = K[:q].copy()
        factor = linalg.cholesky(
            np.asfortranarray(_reduce(K, self._lagrange, np.arange(q))[q:, q:])
        )
        if factor is None:
            raise UnsolvableError("the kernel is not positive definite on the centres")
        self._upper = np.asfortranarray(np.triu(factor.T))

    def __len__(self) -> int:
        return len(self._centres)

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """The features, and the variance of the kernel that they miss at each point."""
        K = self.covariance.matrix(self.covariance.place(points), self._centres)
        return self._of(K, self._monomials(points) @ self._change)

    def summed(
        self, probes: Array, features: Array, points: Array, weights: Array
    ) -> tuple[Array, Array]:
        """The features of weighted sums, and what they miss of their kernel with the probes."""
        own, q, placed = self.covariance, self.q, self.covariance.place(probes)
        K = own.sums(points, weights, self._centres).T
        F = self._of(K.copy(), weights.T @ self._monomials(points) @ self._change)[0]
        missed = own.sums(points, weights, placed) - features[:, q:] @ F[:, q:].T
        if q:
            rest = own.matrix(placed, self._centres[:q]) - features[:, :q] @ self._at_anchors[:, :q]
            missed -= features[:, :q] @ K[:, :q].T + rest @ F[:, :q].T
        return F, missed

    def _of(self, K: Array, lagrange: Array) -> tuple[Array, Array]:
        """From the kernel at the centres, which it overwrites. The features are linear in both."""
        covariance, q = self.covariance, self.q
        to_anchors = K[:, :q].copy()
        rest = to_anchors - lagrange @ self._at_anchors[:, :q]
        K[:, :q] = lagrange
        if q:
            both = np.vstack([self._at_anchors[:, q:], self._lagrange[q:].T])
            K[:, q:] -= linalg.matmul(both.T, np.hstack([lagrange, rest]).T).T
        K[:, q:] = linalg.divide_left(self._upper, K[:, q:].T, transpose=True).T
        own = covariance.peak(self._centres) - np.einsum("ij,ij->i", lagrange, to_anchors + rest)
        return K, np.maximum(own - np.einsum("ij,ij->i", K[:, q:], K[:, q:]), 0)

    def missed(self, points: Array, features: Array) -> Array:
        """The lower triangle of what these points' features miss of the kernel."""
        placed, q = self.covariance.place(points), self.q
        lower = self.covariance.matrix(placed, placed).T
        if q:
            half = self.covariance.matrix(placed, self._centres[:q])
            half -= features[:, :q] @ self._at_anchors[:, :q] / 2
            lower = linalg.add_cross(lower, features[:, :q], half, -1.0)
        return linalg.add_outer(lower, features[:, q:], -1.0) if len(self) > q else lower

    def from_basis(self, kernels: Array, monomials: Array) -> Array:
        """The transpose of `expand`: an operator's values on the features, one point a column."""
        lagrange, q = monomials @ self._change, self.q
        rest = kernels - lagrange @ self._at_anchors
        free = rest[:, q:] - rest[:, :q] @ self._lagrange[q:].T
        return np.vstack([lagrange.T, linalg.divide_left(self._upper, free.T, transpose=True)])

    def expand(self, weights: Array) -> tuple[Array, Array]:
        """The kernel coefficients at the centres, and the polynomial, for these feature weights."""
        free = linalg.divide_left(self._upper, weights[self.q :])
        c = np.vstack([-self._lagrange[self.q :].T @ free, free])
        return c, self._change @ (weights[: self.q] - self._at_anchors @ c)
