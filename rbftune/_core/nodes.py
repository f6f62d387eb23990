"""The part of a system that no candidate changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from rbftune._base.types import EPS, Array, Index
from rbftune._core.trend import Tail

T = TypeVar("T")


@dataclass(eq=False)
class Nodes:
    """Centred points, their values (n, m) and relative noise variances, with a shared cache."""

    points: Array
    y: Array
    noise: Array
    degree: int
    # For a refit: which rows of the whole these are, and how many the whole has.
    origin: tuple[Index, int] | None = None
    memo: dict[Hashable, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.points)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "memo": {}}  # a worker rebuilds it faster than it can be sent

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def take(self, rows: Index) -> "Nodes":
        """Some rows, as a problem of their own."""
        return Nodes(self.points[rows], self.y[rows], self.noise[rows], self.degree)

    @cached_property
    def tail(self) -> Tail:
        return Tail(self.points, self.degree)

    def project(self, B: Array) -> Array:
        """(I − Π) B."""
        basis = self.tail.basis
        return B - basis @ (basis.T @ B) if self.degree >= 0 else B

    @cached_property
    def detrended(self) -> Array:
        """(I − Π) y, exactly zero for an output that the tail explains up to rounding."""
        rest = self.project(self.project(self.y))  # twice, since y may sit on a large offset
        return rest * (np.abs(rest).max(axis=0) > 16 * EPS * np.abs(self.y).max(axis=0))
