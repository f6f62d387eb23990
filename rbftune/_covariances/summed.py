"""A weighted sum of kernels, each with its own ε."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbftune._base import Array, Epsilon, require_doubles
from rbftune._core import Covariance, Nodes
from rbftune._covariances.stretched import Stretched
from rbftune.kernels import Kernel


@dataclass(frozen=True)
class Summed(Covariance):
    """A placed point holds each term's placing of it, side by side."""

    kernel: Kernel
    epsilon: Epsilon
    terms: tuple[tuple[float, Stretched], ...]

    def place(self, points: Array) -> Array:
        return np.hstack([term.place(points) for _, term in self.terms])

    def locate(self, placed: Array) -> Array:
        return next(self._split(placed))

    def tile(self, A: Array, B: Array) -> Array:
        pairs = zip(self.terms, self._split(A), self._split(B), strict=True)
        first, *rest = (weight * term.tile(a, b) for (weight, term), a, b in pairs)
        return sum(rest, first)

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        pairs = zip(self.terms, self._split(centres), strict=True)
        found = (
            [w * each for each in term.derivatives(points, c, order)] for (w, term), c in pairs
        )
        return [sum(rest, first) for first, *rest in zip(*found, strict=True)]

    def triangle(self, nodes: Nodes) -> Array:
        lower = self.terms[0][1].triangle(nodes)
        require_doubles(lower.size, f"A sum of kernels on {len(nodes):,} points")
        for weight, term in self.terms[1:]:
            own = term.triangle(nodes)
            lower += np.multiply(own, weight, out=own)
        return lower

    def _split(self, placed: Array) -> Iterator[Array]:
        width = placed.shape[1] // len(self.terms)
        return (placed[:, k : k + width] for k in range(0, placed.shape[1], width))
