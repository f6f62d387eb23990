"""Checked data: each distinct row once, with what is needed to speak of the caller's rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbftune._base import EPS, Array, DataError, Index, Mask, bounds, extent, spell
from rbftune._data import oddities
from rbftune._data.arrays import as_groups, as_sigma, as_table, column_names, require_length
from rbftune._data.columns import Column, read_columns
from rbftune._data.frame import Frame, as_points, is_north_first, require_on_globe
from rbftune._data.repeats import Given
from rbftune._data.sites import find_sites, first_of_each

_SMALLEST = 1e-150  # squares must not underflow


@dataclass(frozen=True)
class Dataset:
    """Arrays have one row for each row of the input that counts, unless they say otherwise."""

    X: Array  # as a table, with labels as numbers
    points: Array  # X in the frame
    y: Array  # (n, m)
    noise: Array  # σ²/mean(σ²)
    site: Index  # rows at the same point share a number
    first: Index  # the caller's row that each row came from
    stand_in: Index  # for each of the caller's rows, the row that stands for it, or −1 for none
    groups: Index | None  # for each of the caller's rows
    frame: Frame
    given: Given
    flat: bool  # whether y came as a vector
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    notes: tuple[str, ...]
    discounted: "Dataset | None" = None  # the outliers, which are in none of the arrays above
    divisors: Array | None = None  # by which several outputs were given equal spread

    def __len__(self) -> int:
        return len(self.y)

    @property
    def has_sigma(self) -> bool:
        return self.given.sigma is not None

    @property
    def sites(self) -> int:
        return int(self.site.max()) + 1

    @property
    def positions(self) -> Array:
        return self.points[:, : self.frame.dim]

    def axis_name(self, axis: int) -> str:
        """Of a column of `positions`."""
        return self.input_name(self.frame.columns.axes[max(axis - self.frame.lonlat, 0)])

    def input_name(self, axis: int) -> str:
        return self.inputs[axis] if self.inputs else f"column {axis}"

    def output_name(self, output: int) -> str:
        return self.outputs[output] if self.outputs else "y" if self.flat else f"output {output}"

    def conflict(self) -> Index | None:
        """The caller's rows at the first point that has several values, if any has."""
        shared = np.flatnonzero(np.bincount(self.site)[self.site] > 1)
        return self.first[self.site == self.site[shared[0]]] if len(shared) else None

    def shuffled(self) -> Index:
        """The rows in a random order that does not depend on the order they came in."""
        shared = self.sites < len(self)
        order = np.lexsort((*self.y.T, self.site)) if shared else first_of_each(self.site)
        return order[np.random.default_rng(0).permutation(len(order))]

    def like_y(self, values: Array) -> Array:
        """Values (n, m) in the shape and row order of the caller's y, with NaN for other rows."""
        spread = np.where(self.stand_in[:, None] < 0, np.nan, values[self.stand_in])
        return spread[:, 0] if self.flat else spread

    def take(self, kept: Mask) -> "Dataset":
        place, noise = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1], self.noise[kept]
        site = np.unique(self.site[kept], return_inverse=True)[1]
        own: Any = {name: getattr(self, name)[kept] for name in ("X", "points", "y", "first")}
        stand_in = place[self.stand_in]
        return replace(self, **own, noise=noise / noise.mean(), site=site, stand_in=stand_in)

    @property
    def rows(self) -> Index:
        """The caller's rows that are in it."""
        return np.flatnonzero(self.stand_in >= 0)


def check_data(
    X: Any,
    y: Any,
    groups: Any = None,
    sigma: Any = None,
    lonlat: bool = False,
    drift: Sequence[Column] = (),
    categories: Sequence[Column] = (),
) -> Dataset:
    """Check the arrays, and merge rows that repeat. The caller's arrays are never changed."""
    (columns, table), (values, flat) = read_columns(X, drift, categories), as_table("y", y)
    n = len(table)
    if not n:
        raise DataError("X has no rows. At least 2 points are needed.")
    if n != len(values) == table.shape[1] > 1:
        raise DataError(
            f"X has {n} rows but y has {len(values)}, as many as X has columns. "
            "Give one row for each point: transpose X."
        )
    require_length("y", len(values), n)
    oddities.refuse_fills("X", table)
    oddities.refuse_fills("y", values)
    labels = None if groups is None else as_groups(groups, n)
    spread = None if sigma is None else as_sigma(sigma, n).copy()

    inputs, columns = column_names(X), columns.renumbered(table, values)
    if lonlat and inputs and is_north_first(globe := [inputs[k] for k in columns.axes[:2]]):
        raise DataError(
            f"{spell(coordinates='lonlat')} takes longitude first, but the inputs are "
            f"{globe[0]!r} and then {globe[1]!r}. Give them in the other order."
        )
    if lonlat:
        require_on_globe(columns.positions(table))
    points, dim = as_points(table, columns, lonlat), len(columns.axes) + lonlat
    low, high = bounds(points)
    # A column that varies only in its last bits is constant, not a tiny axis to be magnified.
    points = np.where(high - low <= 16 * EPS * np.maximum(high, -low), (low + high) / 2, points)
    for name, spans in (("X", extent(points)), ("y", extent(values))):
        if ((spans > 0) & (spans < _SMALLEST)).any():
            raise DataError(f"A column of {name} spans less than {_SMALLEST:g}. Change its units.")
    notes = oddities.about_indexes(X, {"y": y, "groups": groups, "sigma": sigma})
    notes += oddities.about_categoricals(X, columns.labels)
    notes += [] if lonlat else oddities.about_strays(points[:, :dim])
    site, leaders, slack = find_sites(points, one_scale=3 * lonlat)
    given = Given(site, spread, slack)
    first, stand_in, noise, repeats = given.merged(values)
    centre = (low + high) / 2
    centre[dim : dim + len(columns.categories)] = 0
    frame, placed = Frame(centre, lonlat, columns), leaders[site[first]]
    return Dataset(
        X=table[placed],
        points=points[placed] - frame.centre,
        y=values[first],
        noise=noise,
        site=site[first],
        first=first,
        stand_in=stand_in,
        groups=labels,
        frame=frame,
        given=given,
        flat=flat,
        inputs=inputs,
        outputs=column_names(y),
        notes=(*repeats, *notes),
    )
