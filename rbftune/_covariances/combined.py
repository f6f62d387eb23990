"""Sums and products of covariances, and the weight of a term."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np

from rbftune._base import Array, Epsilon, require_doubles
from rbftune._core import Nodes, derivatives
from rbftune._covariances.node import Node, Values
from rbftune._covariances.pairings import Pairing
from rbftune._covariances.shape import completed
from rbftune._parts.part import Parameter, changed
from rbftune.kernels import Kernel, Term


@dataclass(frozen=True)
class Combined(Node):
    """A placed point holds each child's placing of it, side by side."""

    combine: ClassVar[np.ufunc]

    terms: tuple[Node, ...]
    columns: int  # of a point
    given: Kernel | None = None  # None where it joins the kernel with labels

    @property
    def children(self) -> tuple[Node, ...]:
        return self.terms

    @cached_property
    def metric(self) -> Epsilon:  # type: ignore[override]
        """Along each axis, that of the first child which sees it."""
        return reduce(completed, (child.metric for child in self.terms))

    @property
    def is_definite(self) -> bool:
        return all(child.is_definite for child in self.terms)

    def place(self, points: Array) -> Array:
        return np.hstack([child.place(points) for child in self.terms])

    def tile(self, A: Array, B: Array) -> Array:
        pairs = zip(self.terms, self._split(A), self._split(B), strict=True)
        return reduce(self.combine, (child.tile(a, b) for child, a, b in pairs))

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        pairs = zip(self.terms, self._split(centres), strict=True)
        return reduce(self._join, (child.derivatives(points, own, order) for child, own in pairs))

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        pairs = zip(self.terms, pairwise(accumulate([0, *self._widths])), strict=True)
        return reduce(self._join_formulas, (own.formula(gaps[a:b], order) for own, (a, b) in pairs))

    def tiled_triangle(self, nodes: Nodes) -> Array:
        lower = self.terms[0].triangle(nodes)
        require_doubles(lower.size, f"A kernel of several terms on {len(nodes):,} points")
        for child in self.terms[1:]:
            self.combine(lower, child.triangle(nodes), out=lower)
        return lower

    def bind(self, values: Values) -> Node:
        return replace(self, terms=tuple(child.bind(values) for child in self.terms))

    def term(self) -> Term:
        if self.given is None:
            return super().term()
        first, *rest = (child.term() for child in self.terms)
        kernel = changed(self.given, terms=(first.kernel, *rest))
        return Term.model_construct(kernel=kernel, epsilon=first.epsilon)

    @abstractmethod
    def _join(self, f: list[Array], g: list[Array]) -> list[Array]:
        """The derivatives of two children, combined."""

    @abstractmethod
    def _join_formulas(self, f: list[Any], g: list[Any]) -> list[Any]:
        """The same where each child has columns of its own."""

    @cached_property
    def _widths(self) -> list[int]:
        return [child.place(np.zeros((1, self.columns))).shape[1] for child in self.terms]

    def _split(self, placed: Array) -> Iterator[Array]:
        return (placed[:, a:b] for a, b in pairwise(np.cumsum([0, *self._widths])))


class Summed(Combined):
    combine = np.add

    def _join(self, f: list[Array], g: list[Array]) -> list[Array]:
        return [a + b for a, b in zip(f, g, strict=True)]

    def _join_formulas(self, f: list[Any], g: list[Any]) -> list[Any]:
        return [f[0] + g[0], *f[1:], *g[1:]]

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        found = (child.gradient(G, factor, by_point) for child in self.terms)
        return {name: slope for own in found for name, slope in own.items()}


class Multiplied(Combined):
    combine = np.multiply

    def _join(self, f: list[Array], g: list[Array]) -> list[Array]:
        return derivatives.product(f, g)

    def _join_formulas(self, f: list[Any], g: list[Any]) -> list[Any]:
        return [*(each * g[0] for each in f), *(f[0] * each for each in g[1:])]

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        """Each child is weighed by G times all the others."""
        entries, found = [G.entries(child) for child in self.terms], dict[str, float]()
        for k, child in enumerate(self.terms):
            weighed = reduce(lambda own, other: own.times(other), entries[:k] + entries[k + 1 :], G)
            found |= child.gradient(weighed, factor, by_point)
        return found


@dataclass(frozen=True)
class Weighted(Node):
    inner: Node
    weight: float
    name: str
    tuned: tuple[Parameter, ...] = ()  # the weight, unless it was given

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.inner,)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.inner.parameters + self.tuned

    @property
    def metric(self) -> Epsilon:  # type: ignore[override]
        return self.inner.metric

    @property
    def is_definite(self) -> bool:
        return self.inner.is_definite

    def place(self, points: Array) -> Array:
        return self.inner.place(points)

    def tile(self, A: Array, B: Array) -> Array:
        return self.weight * self.inner.tile(A, B)

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        return [self.weight * each for each in self.inner.derivatives(points, centres, order)]

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        return [self.weight * each for each in self.inner.formula(gaps, order)]

    def tiled_triangle(self, nodes: Nodes) -> Array:
        lower = self.inner.triangle(nodes)
        return np.multiply(lower, self.weight, out=lower)

    def bind(self, values: Values) -> Node:
        weight = float(values[self.name]) if self.tuned else self.weight
        return replace(self, inner=self.inner.bind(values), weight=weight)

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        found = self.inner.gradient(G, factor := factor * self.weight, by_point)
        if self.tuned:
            found[self.name] = factor * G.total(G.entries(self.inner))
        return found

    def term(self) -> Term:
        return changed(self.inner.term(), weight=self.weight)
