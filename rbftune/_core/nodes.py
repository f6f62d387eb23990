"""The part of a system that no candidate changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index
from rbftune._core.slopes import Slopes
from rbftune._core.trend import Tail, Trend
from rbftune._loops import CAN_COMPILE

LARGE_ROWS, LARGE_SIZE = 500, 4000  # rows, and coordinates in all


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
    of_large: bool = False  # whether they are some rows of a large problem
    slopes: Slopes | None = None

    def __len__(self) -> int:
        return len(self.points)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "memo": {}}  # a worker rebuilds it faster than it can be sent

    @property
    def positions(self) -> Array:
        return self.points[:, : self.trend.dim]

    @property
    def is_large(self) -> bool:
        """Whether the compiled loops are worth loading.

        Only the data decide, so that a later fit rounds as the candidate did that it repeats.
        """
        large = self.of_large or (len(self) >= LARGE_ROWS and self.points.size >= LARGE_SIZE)
        return large and CAN_COMPILE

    def cached(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def take(self, rows: Index) -> "Nodes":
        """Some rows, as a problem of their own."""
        own = self.points.take(rows, axis=0), self.y.take(rows, axis=0), self.noise[rows]
        slopes = self.slopes and self.slopes.take(rows)
        return Nodes(*own, self.trend, of_large=self.is_large, slopes=slopes)

    @property
    def size(self) -> int:
        """Of their system."""
        return len(self) + len(self.slopes or ())

    def for_refit(self, rows: Index) -> "Nodes":
        """Some rows that remember their place in the whole, so that a sketch keeps its rows."""
        own, total = self.within or (np.arange(len(self)), len(self))
        return replace(self.take(rows), within=(own[rows], total))

    @property
    def freedom(self) -> float:
        """The share of a row that the tail leaves free."""
        return 1 - self.tail.rank / len(self)

    @cached_property
    def tail(self) -> Tail:
        return Tail(self.points, self.trend)
