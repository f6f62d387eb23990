"""A covariance of positions, for points that also have labels or drift.

For each column of labels, two rows that differ keep the share ρ of their covariance, and two that
agree gain τ, the variance of a label's own offset. Drift plays no part.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbftune._base import Array, Epsilon, Mask, chunks
from rbftune._core import Covariance, Nodes

Similarity = tuple[tuple[float, float], ...]  # ρ and τ


@dataclass(frozen=True)
class Labelled(Covariance):
    """A placed point is its placed position, then its labels."""

    kernel: Any
    epsilon: Epsilon
    inner: Covariance
    dim: int
    similarity: Similarity

    def place(self, points: Array) -> Array:
        return np.hstack([self.inner.place(points[:, : self.dim]), self.labels(points)])

    def locate(self, placed: Array) -> Array:
        return self.inner.locate(self._split(placed)[0])

    def labels(self, points: Array) -> Array:
        return points[:, self.dim : self.dim + len(self.similarity)]

    def bare(self, nodes: Nodes) -> Nodes:
        """Only the positions."""
        own = np.ascontiguousarray
        return nodes.cached(Labelled, lambda: replace(nodes, points=own(nodes.positions), memo={}))

    def tile(self, A: Array, B: Array) -> Array:
        (A, a), (B, b) = self._split(A), self._split(B)
        share, offset = self.factors(agreements(a, b))
        return self.inner.tile(A, B) * share + offset

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        centres, labels = self._split(centres)
        share, offset = self.factors(agreements(self.labels(points), labels))
        values, *rest = self.inner.derivatives(points[:, : self.dim], centres, order)
        more = [(0, points.shape[1] - self.dim)]
        padded = [np.pad(own * share, more * k + [(0, 0)] * 2) for k, own in enumerate(rest, 1)]
        return [values * share + offset, *padded]

    def triangle(self, nodes: Nodes) -> Array:
        lower, labels = self.inner.triangle(self.bare(nodes)), self.labels(nodes.points)
        for some in chunks(len(nodes) if self.similarity else 0, 128):
            share, offset = self.factors(agreements(labels[some], labels[some.start :]))
            band = lower.T[some, some.start :]
            band[:] = np.triu(band * share + offset)
        return lower

    def factors(self, agree: list[Mask]) -> tuple[Any, Any]:
        """What multiplies the inner covariance, and what is then added."""
        share: Any = 1.0
        for same, (rho, _) in zip(agree, self.similarity, strict=True):
            share = share * np.where(same, 1.0, rho)
        return share, sum(tau * same for same, (_, tau) in zip(agree, self.similarity, strict=True))

    def _split(self, placed: Array) -> tuple[Array, Array]:
        width = placed.shape[1] - len(self.similarity)
        return placed[:, :width], placed[:, width:]


def agreements(a: Array, b: Array) -> list[Mask]:
    """For each column of labels, which pairs of rows have the same."""
    return [own[:, None] == other for own, other in zip(a.T, b.T, strict=True)]
