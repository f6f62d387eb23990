"""A covariance of some of the columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbftune._base import Array, Epsilon
from rbftune._core import Nodes, Trend
from rbftune._covariances.node import Node, Values
from rbftune._covariances.pairings import Pairing
from rbftune._covariances.shape import widened
from rbftune._parts.part import changed
from rbftune.kernels import Kernel, Term


def columns_of(nodes: Nodes, index: tuple[int, ...]) -> Nodes:
    points = np.ascontiguousarray(nodes.points[:, index])
    trend = Trend(nodes.trend.degree, len(index))
    return replace(nodes, points=points, trend=trend, memo={}, of_large=nodes.is_large, slopes=None)


@dataclass(frozen=True)
class Chosen(Node):
    inner: Node
    index: tuple[int, ...]
    dim: int  # of the positions that it chooses among
    given: Kernel | None = None  # None where it takes the positions from among labels and drift

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.inner,)

    @cached_property
    def metric(self) -> Epsilon:  # type: ignore[override]
        return widened(self.inner.metric, self.index, self.dim)

    @property
    def is_definite(self) -> bool:
        return self.inner.is_definite

    def place(self, points: Array) -> Array:
        return self.inner.place(points[:, self.index])

    def tile(self, A: Array, B: Array) -> Array:
        return self.inner.tile(A, B)

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        values, *rest = self.inner.derivatives(points[:, self.index], centres, order)
        found = [values]
        for k, own in enumerate(rest, 1):
            found.append(np.zeros((points.shape[1],) * k + values.shape))
            found[k][np.ix_(*[self.index] * k)] = own
        return found

    def tiled_triangle(self, nodes: Nodes) -> Array:
        return self.inner.triangle(self._of(nodes))

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        return self.inner.formula(gaps, order)

    def bind(self, values: Values) -> Node:
        return replace(self, inner=self.inner.bind(values))

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        pull = None if by_point is None else np.zeros((len(by_point), len(self.index)))
        found = self.inner.gradient(G.on(self._of(G.nodes), self.index), factor, pull)
        if by_point is not None and pull is not None:
            by_point[:, self.index] += pull
        return found

    def term(self) -> Term:
        own = self.inner.term()
        if self.given is None:
            return own
        return Term.model_construct(
            kernel=changed(self.given, kernel=own.kernel), epsilon=own.epsilon
        )

    def _of(self, nodes: Nodes) -> Nodes:
        return nodes.cached((Chosen, self.index), lambda: columns_of(nodes, self.index))
