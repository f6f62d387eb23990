"""K + λ·diag(noise) for one candidate, computed piece by piece on demand."""

from collections.abc import Callable, Hashable, Iterator
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from rbftune._base import linalg
from rbftune._base.errors import UnsolvableError
from rbftune._base.memory import require_doubles
from rbftune._base.types import Array, Epsilon, Index
from rbftune._core import pairs
from rbftune._core.nodes import Nodes

if TYPE_CHECKING:
    from rbftune.kernels import Kernel

T = TypeVar("T")

TILE = 24_000  # entries computed at once: a kernel's temporaries stay in the L2 cache
_BAND = 256  # rows of K held at once by `matmul`
_KEEP_DISTANCES_UP_TO = 4000  # beyond it they cost memory and save nothing beside the n³ work
_ON_AND_ABOVE = np.triu(np.ones((160, 160)))
_ABOVE = np.triu(_ON_AND_ABOVE, 1)


def stretch(points: Array, epsilon: Epsilon) -> Array:
    """Apply ε (a number, one per axis, or a matrix), so that distances become t."""
    return points @ np.transpose(epsilon) if np.ndim(epsilon) == 2 else points * epsilon


def kernel_matrix(kernel: "Kernel", A: Array, B: Array) -> Array:
    """`kernel.matrix` on stretched points, in cache-sized pieces."""
    step = max(1, TILE // max(len(B), 1))
    if len(A) <= step:
        return kernel.matrix(A, B)
    matrix = np.empty((len(A), len(B)))
    for start in range(0, len(A), step):
        matrix[start : start + step] = kernel.matrix(A[start : start + step], B)
    return matrix


@lru_cache(maxsize=256)
def _panels(n: int) -> list[tuple[int, int]]:
    """Row ranges whose parts right of the diagonal hold about one tile each."""
    edges = [0]
    while edges[-1] < n:
        edges.append(min(n, edges[-1] + max(4, TILE // (n - edges[-1]))))
    return [(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


class System:
    """The matrix A = K + ridge·diag(noise) of one candidate, with its right-hand side.

    The core builds systems and parts read them. Treat every array as read-only, except those
    that `matrix`, `definite_matrix`, `block` and `matmul` return.

    Attributes:
        ridge: The λ added so far.
    """

    def __init__(
        self, nodes: Nodes, kernel: "Kernel", epsilon: Epsilon, ridge: float = 0.0
    ) -> None:
        self._nodes, self._kernel, self._epsilon = nodes, kernel, epsilon
        self.ridge = ridge

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def y(self) -> Array:
        """The values, always (n, m)."""
        return self._nodes.y

    @cached_property
    def points(self) -> Array:
        """The centred points with ε applied, as `Kernel.matrix` takes them."""
        return stretch(self._nodes.points, self._epsilon)

    @property
    def noise(self) -> Array:
        """Each row's relative noise variance: ones, unless `sigma` was given."""
        return self._nodes.noise

    @property
    def tail(self) -> Array:
        """An orthonormal basis Q (n, q) of the polynomials at the points. Π = Q Qᵀ."""
        return self._nodes.tail.basis

    @property
    def origin(self) -> tuple[Index, int]:
        """Which rows of the whole problem these are, and how many it has. Refits differ here."""
        return self._nodes.origin or (np.arange(len(self)), len(self))

    @cached_property
    def scale(self) -> float:
        """The size of K's largest entries."""
        outermost = self.points[[np.square(self.points).sum(axis=1).argmax()]]
        return float(np.abs(self._kernel.matrix(outermost, self.points)).max()) or 1.0

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Compute something once for all candidates on these points, such as a random sketch."""
        return self._nodes.cached(key, make)

    def project(self, B: Array) -> Array:
        """(I − Π) B: the columns of B without their polynomial part."""
        return self._nodes.project(B)

    def shifted(self, lam: float) -> "System":
        """The system with `lam`·diag(noise) added."""
        return System(self._nodes, self._kernel, self._epsilon, self.ridge + lam)

    def subset(self, rows: ArrayLike) -> "System":
        """The system of some of the rows."""
        chosen = np.arange(len(self))[np.asarray(rows)]
        nodes, (own, total) = self._nodes.take(chosen), self.origin
        nodes.origin = own[chosen], total
        return System(nodes, self._kernel, self._epsilon, self.ridge)

    def block(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """A[rows][:, columns]."""
        i, j = (np.arange(len(self))[np.asarray(chosen)] for chosen in (rows, columns))
        block = kernel_matrix(self._kernel, self.points[i], self.points[j])
        if self.ridge:
            block = block + (i[:, None] == j) * (self.ridge * self.noise[j])
        return _finite(block)

    def matmul(self, B: Array) -> Array:
        """A @ B for an (n, s) matrix, from bands of one triangle of K, in O(ns) memory."""
        B, points = np.ascontiguousarray(B), self.points
        product = B * (self.ridge * self.noise)[:, None]
        for start in range(0, len(self), _BAND):
            stop = start + _BAND
            band = kernel_matrix(self._kernel, points[:stop], points[start:stop])
            # Transposed, so that BLAS returns rows that are contiguous like those of `product`.
            product[:stop] += linalg.matmul(B[start:stop].T, band.T).T
            product[start:stop] += linalg.matmul(B[:start].T, band[:start]).T
        return _finite(product)

    def matrix(self) -> Array:
        """A, as a new dense array."""
        return _finite(linalg.mirror(self._triangle()))

    def definite_matrix(self) -> Array:
        """K′ = (I − Π) A (I − Π) + αΠ, which is positive definite for every valid kernel.

        Without a tail it is A. With one, α bounds the norm of A, so the polynomials hold the
        largest eigenvalues and are the first to be pivoted on.
        """
        full = self.matrix()
        if not self.tail.size:
            return full
        alpha = 2 * max(np.abs(column).sum() for column in full.T) or 1.0
        return linalg.mirror(self._deflate(full, linalg.matmul(full, self.tail), alpha))

    def _deflate(self, lower: Array, AQ: Array, alpha: float) -> Array:
        """Turn the lower triangle of A into that of K′, in place, by a low-rank update."""
        Q = self.tail
        return linalg.add_cross(lower, Q, AQ - Q @ (Q.T @ AQ) / 2 - Q * (alpha / 2), -1.0)

    def _distance_panels(self, repeatable: bool = False) -> Iterator[Array]:
        """t for each panel, from distances that candidates with one ε share.

        With `repeatable`, t is rounded alike whether or not the distances were kept.
        """
        nodes, panels = self._nodes, _panels(len(self))
        raw, points = nodes.points, self.points
        if np.ndim(self._epsilon) or len(self) > _KEEP_DISTANCES_UP_TO or not nodes.memo:
            nodes.memo["filled"] = True  # keep distances from the second use on
            if repeatable and not np.ndim(self._epsilon):
                fresh = (cdist(raw[a:b], raw[a:]) for a, b in panels)
                return (np.multiply(panel, self._epsilon, out=panel) for panel in fresh)
            return (cdist(points[a:b], points[a:]) for a, b in panels)
        kept = nodes.cached("distances", lambda: [cdist(raw[a:b], raw[a:]) for a, b in panels])
        return (panel * self._epsilon for panel in kept)

    @property
    def _is_paired(self) -> bool:
        return len(self) in pairs.PAIRED_SIZES and self._kernel._is_radial

    @cached_property
    def _pair_distances(self) -> Array:
        """t for each pair, kept for the gradient. Kernels get copies, lest one overwrite it."""
        nodes = self._nodes
        if np.ndim(self._epsilon):
            return pairs.pair_distances(self.points)
        return nodes.cached("pairs", lambda: pairs.pair_distances(nodes.points)) * self._epsilon

    def _triangle(self, repeatable: bool = False) -> Array:
        """The lower triangle of A in Fortran order, with zeros above it."""
        n, kernel = len(self), self._kernel
        require_doubles(n * n, f"A dense matrix of {n:,} points")
        if self._is_paired:
            upper = pairs.upper_triangle(kernel.phi(self._pair_distances.copy()), n)
        else:
            upper = self._tiled(repeatable)
        if kernel.min_degree < 0 and upper[0, 0] > 0:
            self.scale = float(upper[0, 0])  # a positive definite kernel peaks on the diagonal
        if self.ridge:
            upper.ravel()[:: n + 1] += self.ridge * self.noise
        return upper.T

    def _tiled(self, repeatable: bool) -> Array:
        """The upper triangle of K."""
        n, kernel, points = len(self), self._kernel, self.points
        if kernel._is_radial:
            tiles = map(kernel.phi, self._distance_panels(repeatable))
        else:
            tiles = (kernel.matrix(points[a:b], points[a:]) for a, b in _panels(n))  # type: ignore[assignment]
        upper = np.zeros((n, n))
        for (a, b), tile in zip(_panels(n), tiles, strict=True):
            np.multiply(tile[:, : b - a], _ON_AND_ABOVE[: b - a, : b - a], out=upper[a:b, a:b])
            upper[a:b, b:] = tile[:, b - a :]
        return upper

    def _epsilon_gradient(self, G: Array) -> Array:
        """Σ G ∘ ∂K/∂ε, shaped like ε, from the lower triangle of a symmetric G."""
        total, pull = self._pull_on_pairs(G) if self._is_paired else self._pull_on_tiles(G)
        by_matrix = 2 * pull.T @ self._nodes.points
        if np.ndim(self._epsilon) == 0:
            return np.asarray(np.trace(by_matrix) + 2 * total / self._epsilon)
        return by_matrix if np.ndim(self._epsilon) == 2 else np.diagonal(by_matrix)

    def _pull_on_pairs(self, G: Array) -> tuple[float, Array]:
        t = self._pair_distances
        weights = pairs.pair_values(G.T) * self._kernel.dphi(t.copy())
        if np.ndim(self._epsilon) == 0:
            return float(np.einsum("i,i->", weights, t)), np.zeros_like(self.points)
        return 0.0, pairs.pair_pull(self.points, weights / np.where(t > 0, t, np.inf))

    def _pull_on_tiles(self, G: Array) -> tuple[float, Array]:
        """The gradient of Σ G ∘ K over the pairs: in log ε if that will do, else in the points."""
        kernel, points, panels = self._kernel, self.points, _panels(len(self))
        distances = self._distance_panels() if kernel._is_radial else None
        total, pull = 0.0, np.zeros_like(points)
        for a, b in panels:
            weights = G.T[a:b, a:].copy()
            weights[:, : b - a] *= _ABOVE[: b - a, : b - a]
            t = None if distances is None else next(distances)
            if t is not None and np.ndim(self._epsilon) == 0:
                weights *= t
                total += float(np.einsum("ij,ij->", weights, kernel.dphi(t)))
                continue
            on_rows, on_columns = kernel._pullback(points[a:b], points[a:], weights, t)
            pull[a:b] += on_rows
            pull[a:] += on_columns
        return total, pull


def _finite(values: Array) -> Array:
    if not np.isfinite(values.sum()):
        raise UnsolvableError("the kernel gives values that are not finite")
    return values
