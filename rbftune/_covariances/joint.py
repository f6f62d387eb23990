"""One system for values and slopes, with a row for each.

A stationary k has cov(∂_u f(a), f(b)) = u·∇k and cov(∂_u f(a), ∂_v f(b)) = −uᵀ∇²k v, with the
derivatives in a. Each slope is scaled to a variance of one, so that rounding treats all rows alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbftune._base import EPS, Array, Index, UnsolvableError, linalg
from rbftune._core import Covariance, Nodes, Slopes, Tail, stretch


class Joint(Covariance):
    """A placed point ends in its row of the system, or in −1 if it is new."""

    def __init__(self, nodes: Nodes, slopes: Slopes, inner: Covariance) -> None:
        from scipy.sparse import csr_array

        self.inner, self.slopes, self.metric = inner, slopes, inner.metric
        self._points, self._placed = nodes.points, inner.place(nodes.points)
        curvature = inner.derivatives(nodes.points[:1], self._placed[:1], 2)[2][:, :, 0, 0]
        variances = -np.sum(slopes.directions @ curvature * slopes.directions, axis=1)
        # A spline's slopes have no variance of their own, so its ε gives the scale.
        lengths = np.square(stretch(slopes.directions[:, : nodes.trend.dim], self.metric)).sum(1)
        self.has_variances = inner.is_definite and bool((variances > 0).all())
        self.scales: Array = (variances if self.has_variances else lengths) ** -0.5
        if not np.isfinite(self.scales).all():
            raise UnsolvableError("the slopes are not finite on this scale")
        self.floor = nodes.size * EPS  # on the slopes' diagonal, where rounding would decide
        self.rows, owner = np.unique(slopes.rows, return_inverse=True)
        entry, column = np.nonzero(slopes.directions)
        factors = slopes.directions[entry, column] * self.scales[entry]
        shape = len(slopes), nodes.points.shape[1] * len(self.rows)
        # From the derivatives (columns × rows with slopes) to the scaled slopes.
        self.along = csr_array((factors, (entry, column * len(self.rows) + owner[entry])), shape)
        self._values = replace(nodes, slopes=None)

    @cached_property
    def lower(self) -> Array:
        """The lower triangle of K, with the slopes' own λ."""
        n, points = len(self._points), self._points[self.rows]
        lower = np.zeros((n + len(self.slopes),) * 2, order="F")
        lower[:n, :n], lower[n:, :n] = self.inner.triangle(self._values), self._with(self._placed)
        curves = self.inner.derivatives(points, self._placed[self.rows], 2)[2]
        half = self.along @ curves.transpose(0, 2, 1, 3).reshape(self.along.shape[1], -1)
        np.negative(np.tril(self.along @ half.T), out=lower[n:, n:])
        lower.T.ravel()[:: len(lower) + 1][n:] += self.floor + self.noise
        return lower

    @property
    def noise(self) -> Array | float:
        return 0.0 if self.slopes.lam is None else self.slopes.lam * self.scales**2

    @cached_property
    def _whole(self) -> Array:
        return linalg.mirror(self.lower.copy(order="F"))

    def _with(self, placed: Array) -> Array:
        """The covariance of each slope with the values at these points."""
        slopes = self.inner.derivatives(self._points[self.rows], placed, 1)[1]
        return self.along @ slopes.reshape(-1, len(placed))

    @property
    def is_definite(self) -> bool:
        return self.inner.is_definite

    def place(self, points: Array) -> Array:
        is_new = points.shape[1] == self._points.shape[1]
        return np.c_[points, -np.ones(len(points))] if is_new else points

    def tile(self, A: Array, B: Array) -> Array:
        """Where only one set is new, it is A."""
        i, j = A[:, -1].astype(np.intp), B[:, -1].astype(np.intp)
        if (i >= 0).all():
            return self._whole[np.ix_(i, j)]
        placed = self.inner.place(A[:, :-1])
        if (j < 0).any():
            return self.inner.tile(placed, self.inner.place(B[:, :-1]))
        return np.hstack([self.inner.tile(placed, self._placed), self._with(placed).T])[:, j]

    def peak(self, placed: Array) -> float:
        return self.inner.peak(self._placed)

    def tiled_triangle(self, nodes: Nodes) -> Array:
        if np.array_equal(nodes.points[:, -1], np.arange(len(self.lower))):
            return self.lower.copy(order="F")
        return np.asfortranarray(np.tril(self.tile(nodes.points, nodes.points)))

    @property
    def compiles(self) -> bool:
        return False

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        raise NotImplementedError("A surface differentiates the inner covariance.")

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        raise NotImplementedError("It does not compile.")


@dataclass(eq=False)
class JointNodes(Nodes):
    """The values and then the scaled slopes, as rows."""

    plain: Tail = field(kw_only=True)  # of the values alone
    terms: Array = field(kw_only=True)  # its monomials in each row

    @property
    def is_large(self) -> bool:
        return False

    def take(self, rows: Index) -> "JointNodes":
        own: Any = {name: getattr(self, name)[rows] for name in ("points", "y", "noise", "terms")}
        return replace(self, **own, memo={})

    @cached_property
    def tail(self) -> Tail:
        return self.plain.through(self.terms)


def joined(nodes: Nodes, covariance: Covariance) -> tuple[Nodes, Covariance]:
    """What a `System` of these nodes is made of. Without slopes, that is they themselves."""
    if (slopes := nodes.slopes) is None:
        return nodes, covariance
    if (known := nodes.memo.get(Joint)) is None or known[1].inner is not covariance:
        joint, monomials = Joint(nodes, slopes, covariance), nodes.tail.monomials
        at, scales = nodes.points[slopes.rows], joint.scales[:, None]
        terms = np.einsum("pa,apq->pq", slopes.directions, monomials.derivative(at, 1)) * scales
        own = JointNodes(
            np.c_[np.vstack([nodes.points, at]), np.arange(nodes.size)],
            np.vstack([nodes.y, slopes.values * scales]),
            np.r_[nodes.noise, nodes.noise[slopes.rows] * (1 if slopes.lam is None else 1e-150)],
            nodes.trend,
            plain=nodes.tail,
            terms=np.vstack([monomials(nodes.points), terms]),
        )
        known = nodes.memo[Joint] = own, joint
    return known


def log_scaling(nodes: Nodes, covariance: Covariance) -> float:
    """What scaling the slopes adds to one output's negative log likelihood."""
    rows, joint = joined(nodes, covariance)
    if not isinstance(joint, Joint):
        return 0.0
    return float(np.log(joint.scales).sum()) + nodes.tail.log_volume - rows.tail.log_volume
