"""The part of a system that no candidate changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index
from rbftune._core.trend import Tail, Trend


class Source(NamedTuple):
    """The nodes that others were rescaled from, and their warp with its `strengths` rounded."""

    nodes: "Nodes"
    strengths: tuple[float, ...] = ()
    warp: Callable[[Array], Array] = np.asarray


@dataclass(eq=False)
class Nodes:
    """Centred points, their values (n, m) and relative noise variances, with a shared cache.

    A point's columns are its position, then the numbers of its labels, then its drift.
    """

    points: Array
    y: Array
    noise: Array
    trend: Trend
    # For a refit: which rows of the whole these are, and how many the whole has.
    within: tuple[Index, int] | None = None
    memo: dict[Hashable, Any] = field(default_factory=dict)
    source: Source | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "memo": {}}  # a worker rebuilds it faster than it can be sent

    @property
    def positions(self) -> Array:
        return self.points[:, : self.trend.dim]

    def cached(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def take(self, rows: Index) -> "Nodes":
        """Some rows, as a problem of their own."""
        return Nodes(self.points[rows], self.y[rows], self.noise[rows], self.trend)

    def for_refit(self, rows: Index) -> "Nodes":
        """Some rows that remember their place in the whole, so that a sketch keeps its rows."""
        own, total = self.within or (np.arange(len(self)), len(self))
        return replace(self.take(rows), within=(own[rows], total))

    @cached_property
    def tail(self) -> Tail:
        return Tail(self.points, self.trend)
