"""Two ways to visit each pair of n points once, as a few arrays that are called pieces."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.spatial.distance import cdist, pdist

from rbftune._base import Array
from rbftune._core import TILE

PAIRED_SIZES = range(40, 220)  # below, the calls cost more than they save; above, tiles pay
_ON_AND_ABOVE = np.triu(np.ones((160, 160)))
_ABOVE = np.triu(_ON_AND_ABOVE, 1)


@lru_cache(maxsize=256)
class Tiles:
    """Bands of rows, from the diagonal on, that hold about one tile each."""

    def __init__(self, n: int) -> None:
        edges = [0]
        while edges[-1] < n:
            edges.append(min(n, edges[-1] + max(4, TILE // (n - edges[-1]))))
        self.n, self.bands = n, list(pairwise(edges))

    def distances(self, points: Array) -> Iterator[Array]:
        return (cdist(points[a:b], points[a:]) for a, b in self.bands)

    def upper(self, pieces: Iterable[Array]) -> Array:
        """The pieces as a matrix, with zeros below the diagonal."""
        upper = np.zeros((self.n, self.n))
        for (a, b), tile in zip(self.bands, pieces, strict=True):
            np.multiply(tile[:, : b - a], _ON_AND_ABOVE[: b - a, : b - a], out=upper[a:b, a:b])
            upper[a:b, b:] = tile[:, b - a :]
        return upper

    def above(self, upper: Array) -> Iterator[Array]:
        """A matrix as new pieces, with zeros on and below the diagonal."""
        for a, b in self.bands:
            tile = upper[a:b, a:].copy()
            tile[:, : b - a] *= _ABOVE[: b - a, : b - a]
            yield tile

    def pull(self, points: Array, weights: Iterable[Array]) -> Array:
        """Σ_j w_ij (x_i − x_j) for each point."""
        pull = np.zeros_like(points)
        for (a, b), w in zip(self.bands, weights, strict=True):
            pull[a:b] += w.sum(axis=1)[:, None] * points[a:b] - w @ points[a:]
            pull[a:] += w.sum(axis=0)[:, None] * points[a:] - w.T @ points[a:b]
        return pull


@lru_cache(maxsize=len(PAIRED_SIZES))
class Pairs:
    """The same from one flat piece: the entries above the diagonal, then one for the diagonal.

    A small matrix is a single tile, of which half would be wasted, and patches make thousands.
    """

    def __init__(self, n: int) -> None:
        self.n, self._above = n, np.triu(np.ones((n, n), dtype=bool), 1)

    def distances(self, points: Array) -> Iterator[Array]:
        distances = np.zeros(self.n * (self.n - 1) // 2 + 1)
        pdist(points, out=distances[:-1])
        yield distances

    def upper(self, pieces: Iterable[Array]) -> Array:
        (values,), upper = pieces, np.zeros((self.n, self.n))
        upper[self._above] = values[:-1]
        upper.ravel()[:: self.n + 1] = values[-1]
        return upper

    def above(self, upper: Array) -> Iterator[Array]:
        yield np.append(upper[self._above], 0.0)

    def pull(self, points: Array, weights: Iterable[Array]) -> Array:
        upper, padded = self.upper(weights), np.column_stack([points, np.ones(self.n)])
        sums = upper @ padded + upper.T @ padded
        return sums[:, -1:] * points - sums[:, :-1]
