"""G = ∂loss/∂K in the rows of slopes, as weights on the kernel's derivatives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rbftune._base import Array, Index
from rbftune._core import Covariance, Nodes
from rbftune._core.derivatives import Derivatives, after_factor
from rbftune._covariances.joint import Joint
from rbftune._covariances.stretched import Stretched
from rbftune.kernels import Kernel

_STEP = 1e-3  # of a central difference of second derivatives, which may be differences themselves


@dataclass(frozen=True)
class SlopePairs:
    """Every row of `i` with every row of `j`. Entries are derivatives, up to the order of G."""

    nodes: Nodes
    G: Derivatives
    i: Index
    j: Index

    def on(self, nodes: Nodes, index: tuple[int, ...]) -> Self:
        G = [own[np.ix_(*[index] * k)] for k, own in enumerate(self.G)]
        return replace(self, nodes=nodes, G=G)

    def entries(self, covariance: Covariance) -> Derivatives:
        points, order = self.nodes.points, len(self.G) - 1
        return covariance.derivatives(points[self.i], covariance.place(points[self.j]), order)

    def radial(self, leaf: Stretched, function: Callable[[Array], Array]) -> Derivatives:
        """Unknown, since a kernel's own setting comes without derivatives in t."""
        return [np.full(1, np.nan)] * len(self.G)

    def times(self, factor: Derivatives) -> Self:
        return replace(self, G=after_factor(self.G, factor))

    def total(self, entries: Derivatives) -> float:
        return float(sum(np.sum(own * each) for own, each in zip(self.G, entries, strict=True)))

    def by_epsilon(self, term: Stretched, by_point: Array | None) -> Array:
        """E moves the points, and also turns the directions of the derivatives."""
        points, kernel, G = self.nodes.points, term.kernel, self.G
        E, (A, B) = term.place(np.eye(points.shape[1])).T, map(term.place, self._ends)
        slopes, curves = np.array([*kernel.matrix_gradient(A, B, 1.0)]), kernel.matrix_hessian(A, B)
        pull = G[0] * slopes + np.einsum("abij,bij->aij", curves, np.tensordot(E, G[1], 1))
        found = np.tensordot(slopes, G[1], ((1, 2), (1, 2)))
        if len(G) > 2:
            half = np.tensordot(E, G[2], 1)
            found += 2 * np.tensordot(curves, half, ((1, 2, 3), (0, 2, 3)))
            pull += _third(kernel, A, B, np.tensordot(E, half, (1, 1)))
        net = np.zeros((len(points), len(E)))
        net[self.i] = pull.sum(axis=2).T
        net[self.j] -= pull.sum(axis=1).T
        if by_point is not None:
            by_point += net @ E
        return (np.trace, np.diagonal, np.asarray)[np.ndim(term.metric)](found + net.T @ points)

    @property
    def _ends(self) -> tuple[Array, Array]:
        return self.nodes.points[self.i], self.nodes.points[self.j]


def _third(kernel: Kernel, A: Array, B: Array, V: Array) -> Array:
    """The gradient in A of V : ∇²k, for symmetric V."""
    if not kernel.is_radial:
        changes = (
            kernel.matrix_hessian(A + step, B) - kernel.matrix_hessian(A - step, B)
            for step in _STEP * np.eye(A.shape[1])
        )
        return np.array([np.sum(V * own, axis=(0, 1)) for own in changes]) / (2 * _STEP)
    gaps = A.T[:, :, None] - B.T[:, None]
    t = np.linalg.norm(gaps, axis=0)
    (across, along), apart = kernel.radial_curvatures(t), np.where(t > 0, t, np.inf)
    unit, bend = gaps / apart, (along - across) / apart
    turned = np.einsum("abij,bij->aij", V, unit)
    radial = (kernel.d3phi(t) - 3 * bend) * np.sum(turned * unit, axis=0) + bend * np.trace(V)
    return radial * unit + 2 * bend * turned


def slope_pairs(nodes: Nodes, joint: Joint, G: Array) -> Iterator[SlopePairs]:
    """Slopes with values, and slopes with slopes. G is whole and symmetric."""
    (n, columns), rows, back = nodes.points.shape, joint.rows, joint.along.T
    first = 2 * (back @ G[n:, :n]).reshape(columns, len(rows), n)
    yield SlopePairs(nodes, [np.zeros(first.shape[1:]), first], rows, np.arange(n))
    second = (back @ (back @ G[n:, n:]).T).reshape((columns, len(rows)) * 2).swapaxes(1, 2)
    second = (second + second.swapaxes(0, 1)) / -2
    none = np.zeros(second.shape[1:])
    yield SlopePairs(nodes, [none[0], none, second], rows, rows)
