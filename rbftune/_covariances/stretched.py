"""One kernel, on points stretched by ε."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from rbftune._base import Array, Epsilon, Index
from rbftune._core import Covariance, Nodes, stretch
from rbftune._covariances.formulas import formula_of, program_of
from rbftune._covariances.layouts import PAIRED_SIZES, Pairs, Tiles
from rbftune._loops.program import Program
from rbftune.kernels import Kernel

_KEEP_DISTANCES_UP_TO = 4000  # beyond it they cost memory and save nothing beside the n³ work


@dataclass(frozen=True)
class Stretched(Covariance):
    kernel: Kernel
    metric: Epsilon

    @property
    def is_definite(self) -> bool:
        return self.kernel.min_degree < 0

    def place(self, points: Array) -> Array:
        return stretch(points, self.metric)

    def tile(self, A: Array, B: Array) -> Array:
        return self.kernel.matrix(A, B)

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        placed = self.place(points)
        found = [self.tile(placed, centres)]
        if order:
            slopes = np.array([*self.kernel.matrix_gradient(placed, centres, 1.0)])
            found.append(np.tensordot(turn := self.place(np.eye(len(slopes))), slopes, 1))
        if order > 1:
            curves = self.kernel.matrix_hessian(placed, centres)
            found.append(np.tensordot(turn, np.tensordot(turn, curves, 1), (1, 1)))
        return found

    @property
    def compiles(self) -> bool:
        return self.kernel.compiles_as is not None

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        return formula_of(self.kernel, gaps, order)

    def program(self, columns: int, order: int = 0) -> Program:
        return program_of(self.kernel, columns, order)

    def tiled_triangle(self, nodes: Nodes) -> Array:
        if self.kernel.is_radial:
            return self.radial_triangle(nodes, self.kernel.phi)
        tiles, placed = Tiles(len(nodes)), self.place(nodes.points)
        return tiles.upper(self.tile(placed[a:b], placed[a:]) for a, b in tiles.bands).T

    def radial_triangle(self, nodes: Nodes, function: Callable[[Array], Array]) -> Array:
        return _layout(nodes).upper(map(function, self._distances(nodes))).T

    def epsilon_gradient(self, nodes: Nodes, G: Array, by_point: Array | None = None) -> Array:
        """Σ G ∘ ∂K/∂ε, shaped like ε, from the lower triangle of a symmetric G.

        The gradient in the points is added to `by_point`, if that is given.
        """
        if nodes.is_large and self.compiles:
            return self.compiled_gradient(nodes, G.T[None], None, by_point)
        if self.kernel.is_radial and np.ndim(self.metric) == 0 and by_point is None:
            sums = (np.einsum("i,i", w.ravel(), t.ravel()) for w, t in self._rates(nodes, G))
            return np.asarray(2 * sum(sums) / self.metric)
        return self._from_pull(nodes, 2 * self._pull(nodes, G), by_point)

    def compiled_gradient(
        self, nodes: Nodes, G: Array, starts: Index | None, by_point: Array | None
    ) -> Array:
        """The same from a stack of upper triangles, for the rows between the `starts`."""
        from rbftune._loops import pairs

        placed = self.place(nodes.points)
        pull = pairs.pull(program_of(self.kernel, placed.shape[1], 1, 1), placed, G, starts)
        return self._from_pull(nodes, 2 * pull, by_point)

    def _from_pull(self, nodes: Nodes, pull: Array, by_point: Array | None) -> Array:
        if by_point is not None:
            by_point += stretch(pull, np.transpose(self.metric))
        return (np.trace, np.diagonal, np.asarray)[np.ndim(self.metric)](pull.T @ nodes.points)

    def _pull(self, nodes: Nodes, G: Array) -> Array:
        """The gradient of Σ G ∘ K over the pairs, in the placed points."""
        kernel, placed = self.kernel, self.place(nodes.points)
        if kernel.is_radial:
            rates = (w / np.where(t > 0, t, np.inf) for w, t in self._rates(nodes, G))
            return _layout(nodes).pull(placed, rates)
        tiles, pull, ones = Tiles(len(nodes)), np.zeros_like(placed), np.ones(len(nodes))
        for (a, b), weights in zip(tiles.bands, tiles.above(G.T), strict=True):
            for axis, slope in enumerate(kernel.matrix_gradient(placed[a:b], placed[a:], weights)):
                pull[a:b, axis] += slope @ ones[a:]
                pull[a:, axis] -= ones[a:b] @ slope
        return pull

    def _rates(self, nodes: Nodes, G: Array) -> Iterator[tuple[Array, Array]]:
        """G ∘ φ′(t) and t, piece by piece."""
        for weights, t in zip(_layout(nodes).above(G.T), self._distances(nodes), strict=True):
            yield np.multiply(weights, self.kernel.dphi(t.copy()), out=weights), t

    def _distances(self, nodes: Nodes) -> Iterator[Array]:
        """t, in new pieces. Candidates with one ε share their distances, from the second use on.

        Kept or not they round alike, since the last bit of K can decide whether it factors.
        """
        layout, epsilon = _layout(nodes), self.metric
        if np.ndim(epsilon):
            fresh, key = layout.distances(self.place(nodes.points)), np.asarray(epsilon).tobytes()
            if len(nodes) in PAIRED_SIZES and nodes.memo.get("last", [None])[0] != key:
                nodes.memo["last"] = key, next(fresh)  # which the gradient is about to ask for
            return iter([nodes.memo["last"][1].copy()]) if len(nodes) in PAIRED_SIZES else fresh
        if len(nodes) > _KEEP_DISTANCES_UP_TO or not next(nodes.cached("fills", count)):
            return (np.multiply(r, epsilon, out=r) for r in layout.distances(nodes.points))
        kept = nodes.cached("distances", lambda: list(layout.distances(nodes.points)))
        return (r * epsilon for r in kept)


def _layout(nodes: Nodes) -> "Pairs | Tiles":
    return Pairs(len(nodes)) if len(nodes) in PAIRED_SIZES else Tiles(len(nodes))
