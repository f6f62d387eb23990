"""A box of inputs: a range for each number, and some of the labels of each category."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Mask, SettingsError, bounds, listing, suggest
from rbftune._data.dates import as_days
from rbftune._data.input_space import require_on_globe
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names


def whole_number(name: str, given: Any, least: int = 0) -> int:
    if not isinstance(given, Integral) or isinstance(given, bool) or int(given) < least:
        raise SettingsError(f"{name} must be a whole number of at least {least}, not {given!r}.")
    return int(given)


def extent_of(fit: Fits) -> Array:
    """The least and greatest training value of each input, (inputs, 2). Labels have NaN."""
    table = fit.training_table()
    extent = np.column_stack(bounds(table))
    if fit.space.lonlat:
        lon = table[:, (east := fit.space.columns.axes[0])]
        extent[east] = -180, 180
        if len(lon := np.sort(lon[~np.isnan(lon)])):  # a pole has no longitude
            # Leave out the widest gap, so that data across ±180° do not span the globe.
            gaps = np.diff(lon, prepend=lon[-1] - 360)
            widest = np.flatnonzero(gaps >= gaps.max() - 1e-9)[0]
            extent[east] = lon[widest], lon[widest] + 360 - gaps[widest]
    return extent


@dataclass(frozen=True)
class Box:
    low: Array  # 0 for labels, as is `high`
    high: Array
    labels: Mapping[int, Array]  # the numbers of those that may be taken
    longitude: int | None = None

    @classmethod
    def of(cls, fits: Fits, given: Any = None) -> "Box":
        """`given` is (inputs, 2), or maps some inputs to a pair, one value, or some labels."""
        columns, ends = fits.space.columns, np.nan_to_num(extent_of(fits))
        names = input_names(fits.inputs, columns.count)
        labels = {k: np.arange(len(own), dtype=np.float64) for k, own in columns.labels.items()}
        for k, own in _by_input(given, names, columns.labels).items():
            if k in labels:
                cells = np.array(own, dtype=object).ravel()
                labels[k] = np.unique(columns.known_codes(k, cells, "bounds", names))
            if k in columns.dates:
                own = as_days(np.array(own, dtype=object).ravel(), f"In bounds, {names[k]}")
            if not (len(labels[k]) if k in labels else _is_range(own)):
                wanted = "a label" if k in labels else "a low and a high number, or one number,"
                raise SettingsError(f"bounds needs {wanted} for {names[k]}, not {own!r}.")
            ends[k] = 0 if k in labels else np.array(own, dtype=np.float64)
        if fits.space.lonlat:
            try:
                require_on_globe(columns.positions(ends.T))
            except DataError:
                raise SettingsError("bounds is off the globe. Give degrees.") from None
        return cls(ends[:, 0], ends[:, 1], labels, columns.axes[0] if fits.space.lonlat else None)

    def table(self, unit: Array) -> Array:
        """From points in the unit cube."""
        table = np.clip(self.low + unit * (self.high - self.low), self.low, self.high)
        for k, codes in self.labels.items():
            table[:, k] = codes[np.minimum(unit[:, k] * len(codes), len(codes) - 1).astype(int)]
        return table

    def nearest(self, table: Array) -> Array:
        """Each row moved into it. A label that is not allowed gives way to each allowed in turn."""
        found = np.clip(self._unwrapped(table), self.low, self.high)
        for k, codes in self.labels.items():
            allowed = np.isin(table[:, k], codes)
            found[:, k] = np.where(allowed, table[:, k], np.resize(codes, len(table)))
        return found

    def holds(self, table: Array) -> Mask:
        slack = 1e-9 * (self.high - self.low) + 1e-14 * np.abs(self.high)  # for rounding
        return np.asarray(
            (np.abs(self.nearest(table) - self._unwrapped(table)) <= slack).all(axis=1)
        )

    def sharing(self, table: Array) -> "Box":
        """With only these rows' labels, and any number on which they all agree."""
        same = (table == table[0]).all(axis=0) & (len(table) > 1)
        same[list(self.labels)] = False
        low, high = (np.where(same, table[0], own) for own in (self.low, self.high))
        labels = {k: np.unique(table[:, k]) for k in self.labels}
        return replace(self, low=low, high=high, labels=labels)

    def _unwrapped(self, table: Array) -> Array:
        """With the longitudes that are nearest to its own."""
        if (k := self.longitude) is not None:
            table = table.copy()
            table[:, k] -= 360 * np.round((table[:, k] - (self.low[k] + self.high[k]) / 2) / 360)
        return table


def sobol_points(count: int, dim: int, seed: int) -> Array:
    """In the unit cube. The count is raised to a power of two."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, seed=seed).random_base2(int(np.ceil(np.log2(count))))


def _by_input(
    given: Any, names: Sequence[str], labelled: Mapping[int, Sequence[str]]
) -> dict[int, Any]:
    if given is None:
        return {}
    for frame in (given, given.T) if hasattr(given, "iloc") and given.ndim == 2 else ():
        if {*frame.columns} <= {*names}:  # pandas, either way round
            given = {name: own.tolist() for name, own in frame.items()}
    if isinstance(given, Mapping):
        places: dict[Any, int] = dict(zip(names, range(len(names)), strict=True))
        places |= {k: k for k in range(len(names))}
        if unknown := [key for key in given if key not in places]:
            hint = suggest(str(unknown[0]), names)
            raise SettingsError(f"bounds names {unknown[0]!r}, which is no input. {hint}")
        return {places[key]: own for key, own in given.items()}
    numbers, found = [k for k in range(len(names)) if k not in labelled], dict[int, Any]()
    rows = np.array(given, dtype=object)
    rows = rows[None] if rows.shape == (2,) and len(numbers) == 1 and not np.ndim(rows[0]) else rows
    if rows.ndim and len(rows) == len(names):
        found = {k: own for k in labelled if (own := _labels_in(rows[k], labelled[k])) is not None}
        rows = rows[numbers]
    if not rows.ndim or len(rows) != len(numbers) or any(np.shape(own) != (2,) for own in rows):
        raise SettingsError(
            f"bounds must be ({len(names)}, 2): a low and a high value for each of "
            f"{listing(names, 20)}. To set only some, give a dict by name."
        )
    return found | dict(zip(numbers, map(list, rows), strict=True))


def _labels_in(row: Any, labels: Sequence[str]) -> list[str] | None:
    """Those that a row of bounds names, or that are numbers within it. None if it says neither."""
    if all(isinstance(cell, str) for cell in np.ravel(row).tolist()):
        return list(np.ravel(row).tolist())
    if not (_is_range(row) and all(map(_is_range, labels))):
        return None
    return [label for label in labels if np.min(row) <= float(label) <= np.max(row)]


def _is_range(given: Any) -> bool:
    try:
        ends = np.ravel(np.array(given, dtype=np.float64))
    except (TypeError, ValueError):
        return False
    return len(ends) in (1, 2) and bool(np.isfinite(ends).all() and ends[0] <= ends[-1])
