"""Checked data: each distinct row once, with what is needed to speak of the caller's rows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from rbftune._base import Array, Finding, Index, Mask, extent
from rbftune._core import Slopes
from rbftune._data.input_space import InputSpace
from rbftune._data.repeats import Given
from rbftune._data.sites import first_of_each

T = TypeVar("T")
_LEAST_ROWS = 10


@dataclass(frozen=True)
class Dataset:
    """Arrays have one row for each row of the input that counts, unless they say otherwise."""

    X: Array  # as a table, with labels as numbers
    points: Array  # X, placed in its space
    y: Array  # (n, m)
    noise: Array  # σ²/mean(σ²)
    site: Index  # rows at the same point share a number
    first: Index  # the caller's row that each row came from
    stand_in: Index  # for each of the caller's rows, the row that stands for it, or −1 for none
    groups: Index | None  # for each of the caller's rows
    space: InputSpace
    given: Given
    flat: bool  # whether y came as a vector
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    places: tuple[int, ...]  # of its outputs among the caller's
    findings: tuple[Finding, ...]
    suspects: "Dataset | None" = None  # the outliers, which are in none of the arrays above
    divisors: Array | None = None  # by which several outputs were given equal spread
    slopes: Slopes | None = None

    def __len__(self) -> int:
        return len(self.y)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_found": {}}

    def cached(self, find: Callable[["Dataset"], T]) -> T:
        """What depends on these data alone is found once."""
        found = vars(self).setdefault("_found", {})
        if find not in found:
            found[find] = find(self)
        return found[find]

    @property
    def size(self) -> int:
        """How many values and slopes one output has."""
        return len(self) + len(self.slopes or ())

    @property
    def has_sigma(self) -> bool:
        return self.given.sigma is not None

    @property
    def sites(self) -> int:
        return int(self.site.max()) + 1

    @property
    def positions(self) -> Array:
        return self.points[:, : self.space.dim]

    @cached_property
    def axes(self) -> int:
        """How many coordinates vary. A globe has two."""
        on_globe = 3 * self.space.lonlat
        varying = np.count_nonzero(extent(self.positions[:, on_globe:]))
        return max(int(varying) + 2 * self.space.lonlat, 1)

    def axis_name(self, axis: int) -> str:
        """Of a column of `positions`."""
        return self.input_name(self.space.columns.axes[max(axis - self.space.lonlat, 0)])

    def axis_key(self, axis: int) -> str | int:
        """The same as in a parameter's name."""
        column = self.space.columns.axes[max(axis - self.space.lonlat, 0)]
        return self.inputs[column] if self.inputs else column

    def input_name(self, axis: int) -> str:
        return self.inputs[axis] if self.inputs else f"column {axis}"

    def output_name(self, output: int) -> str:
        return output_names(self.outputs, self.places, self.flat)[output]

    def conflict(self) -> Index | None:
        """The caller's rows at the first point that has several values, if any has."""
        shared = np.flatnonzero(np.bincount(self.site)[self.site] > 1)
        return self.first[self.site == self.site[shared[0]]] if len(shared) else None

    def shuffled(self) -> Index:
        """The rows in a random order that does not depend on the order they came in."""
        return self.cached(Dataset._shuffled)

    def random_rows(self, size: int) -> Index:
        """Some rows in order, which make a system of about this size. Their slopes count."""
        order = self.shuffled()
        if self.slopes is not None:
            counts = np.cumsum(1 + np.bincount(self.slopes.rows, None, len(self))[order])
            size = max(int(np.searchsorted(counts, size, side="right")), _LEAST_ROWS)
        return np.sort(order[:size])

    def _shuffled(self) -> Index:
        shared = self.sites < len(self)
        order = np.lexsort((*self.y.T, self.site)) if shared else first_of_each(self.site)
        return order[np.random.default_rng(0).permutation(len(order))]

    def spread(self, values: Array) -> Array:
        """Values (n, m) in the caller's row order, with NaN for other rows."""
        return np.where(self.stand_in[:, None] < 0, np.nan, values[self.stand_in])

    def take(self, kept: Mask) -> "Dataset":
        place, noise = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1], self.noise[kept]
        site = np.unique(self.site[kept], return_inverse=True)[1]
        own: Any = {name: getattr(self, name)[kept] for name in ("X", "points", "y", "first")}
        stand_in = place[self.stand_in]
        own["slopes"] = self.slopes and self.slopes.take(np.flatnonzero(kept))
        return replace(self, **own, noise=noise / noise.mean(), site=site, stand_in=stand_in)

    @property
    def rows(self) -> Index:
        """The caller's rows that are in it."""
        return np.flatnonzero(self.stand_in >= 0)

    def output(self, k: int) -> "Dataset":
        """One output, as a vector."""
        own: Any = {"outputs": self.outputs and (self.outputs[k],), "places": (self.places[k],)}
        suspects = self.suspects and self.suspects.output(k)
        own["slopes"] = self.slopes and replace(self.slopes, values=self.slopes.values[:, [k]])
        return replace(self, y=self.y[:, [k]], flat=True, suspects=suspects, **own)


def output_names(names: tuple[str, ...] | None, places: tuple[int, ...], flat: bool) -> list[str]:
    """As messages call them."""
    return list(names or (["y"] if flat else [f"output {place}" for place in places]))
