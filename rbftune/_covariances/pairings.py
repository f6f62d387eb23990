"""G = ∂loss/∂K with the pairs of points that it weighs: all of them, or the few of a sparse G."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Protocol, Self

import numpy as np

from rbftune._base import Array, Index, chunks, sum_by
from rbftune._core import TILE, Covariance, Nodes, stretch
from rbftune._covariances.stretched import Stretched


@dataclass(frozen=True)
class _Values:
    nodes: Nodes
    G: Array

    def on(self, nodes: Nodes, index: tuple[int, ...]) -> Self:
        """On some columns of the points, which `nodes` have."""
        return replace(self, nodes=nodes)

    def times(self, factor: Any) -> Self:
        return replace(self, G=self.G * factor)


@dataclass(frozen=True)
class AllPairs(_Values):
    """G and the entries are lower triangles of symmetric matrices."""

    def entries(self, covariance: Covariance) -> Array:
        return covariance.triangle(self.nodes)

    def radial(self, leaf: Stretched, function: Callable[[Array], Array]) -> Array:
        return leaf.radial_triangle(self.nodes, function)

    def times(self, factor: Any) -> Self:
        return replace(self, G=np.asfortranarray(self.G * factor))

    def total(self, entries: Array) -> float:
        """Σ G ∘ entries, which have zeros above the diagonal."""
        on_diagonal = self.G.diagonal() @ entries.diagonal()
        return float(2 * np.einsum("ij,ij->", self.G, entries) - on_diagonal)

    def by_epsilon(self, term: Stretched, by_point: Array | None) -> Array:
        return term.epsilon_gradient(self.nodes, self.G, by_point)


@dataclass(frozen=True)
class SomePairs(_Values):
    """The same for the pairs (i, j), with one number each in G and in the entries."""

    i: Index
    j: Index

    def entries(self, covariance: Covariance) -> Array:
        return covariance.across(covariance.place(self._gaps(self.nodes.points)))

    def radial(self, leaf: Stretched, function: Callable[[Array], Array]) -> Array:
        return function(np.linalg.norm(leaf.place(self._gaps(self.nodes.points)), axis=1))

    def total(self, entries: Array) -> float:
        return float(np.einsum("i,i", self.G, entries))

    def by_epsilon(self, term: Stretched, by_point: Array | None) -> Array:
        gaps, n = self._gaps(self.nodes.points), len(self.nodes)
        origin = np.zeros_like(gaps[:1])
        pull = -np.vstack([*term.kernel.matrix_gradient(origin, term.place(gaps), self.G)]).T
        if by_point is not None:
            net = sum_by(self.i, pull, n) - sum_by(self.j, pull, n)
            by_point += stretch(net, np.transpose(term.metric))
        return (np.trace, np.diagonal, np.asarray)[np.ndim(term.metric)](pull.T @ gaps)

    def _gaps(self, table: Array) -> Array:
        return table.take(self.i, axis=0) - table.take(self.j, axis=0)


@dataclass(frozen=True)
class PiecePairs(_Values):
    """The same for each of many pieces, with stacks of upper triangles."""

    nodes: Any  # `Pieces`

    def entries(self, covariance: Covariance) -> Array:
        return self.nodes.filled(covariance, np.zeros(self.G.shape))

    def radial(self, leaf: Stretched, function: Callable[[Array], Array]) -> Array:
        found = np.zeros(self.G.shape)
        for k, (start, stop) in enumerate(pairwise(self.nodes.starts)):
            own = self.nodes.take(np.arange(start, stop))
            found[k, : len(own), : len(own)] = leaf.radial_triangle(own, function).T
        return found

    def total(self, entries: Array) -> float:
        G = self.G
        return float(2 * np.einsum("sij,sij", G, entries) - np.einsum("sii,sii", G, entries))

    def by_epsilon(self, term: Stretched, by_point: Array | None) -> Array:
        return term.compiled_gradient(self.nodes, self.G, self.nodes.starts, by_point)


class Pairing(Protocol):
    """What a node asks of G. Only the pairing knows the form of its entries."""

    @property
    def nodes(self) -> Nodes: ...
    def on(self, nodes: Nodes, index: tuple[int, ...]) -> Self: ...
    def entries(self, covariance: Covariance) -> Any: ...
    def radial(self, leaf: Stretched, function: Callable[[Array], Array]) -> Any: ...
    def times(self, factor: Any) -> Self: ...
    def total(self, entries: Any) -> float: ...
    def by_epsilon(self, term: Stretched, by_point: Array | None) -> Array: ...


def pairings(nodes: Nodes, G: Any) -> Iterator[Pairing]:
    """Pieces that add up to G: the triangles of a dense one, or all of a sparse one."""
    if isinstance(G, np.ndarray):
        yield AllPairs(nodes, G) if G.ndim == 2 else PiecePairs(nodes, G)
        return
    G = G.tocoo(copy=False)
    for some in chunks(max(G.nnz, 1), max(TILE, len(nodes))):
        yield SomePairs(nodes, G.data[some], G.row[some], G.col[some])
