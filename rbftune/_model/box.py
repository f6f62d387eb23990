"""A box of inputs: a range for each number, and some of the labels of each category."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, bounds, listing, suggest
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

    @classmethod
    def of(cls, fits: Fits, given: Any = None) -> "Box":
        """`given` is (inputs, 2), or maps some inputs to a pair, one value, or some labels."""
        columns, ends = fits.space.columns, np.nan_to_num(extent_of(fits))
        names = input_names(fits.inputs, columns.count)
        labels = {k: np.arange(len(own), dtype=np.float64) for k, own in columns.labels.items()}
        for k, own in _by_input(given, names, [*labels]).items():
            if k in labels:
                cells = np.array(own, dtype=object).ravel()
                labels[k] = np.unique(columns.known_codes(k, cells, "bounds", names))
            if not (len(labels[k]) if k in labels else _is_range(own)):
                wanted = "a label" if k in labels else "a low and a high number, or one number,"
                raise SettingsError(f"bounds needs {wanted} for {names[k]}, not {own!r}.")
            ends[k] = 0 if k in labels else np.array(own, dtype=np.float64)
        if fits.space.lonlat:
            try:
                require_on_globe(columns.positions(ends.T))
            except DataError:
                raise SettingsError("bounds is off the globe. Give degrees.") from None
        return cls(ends[:, 0], ends[:, 1], labels)

    def table(self, unit: Array) -> Array:
        """From points in the unit cube."""
        table = np.clip(self.low + unit * (self.high - self.low), self.low, self.high)
        for k, codes in self.labels.items():
            table[:, k] = codes[np.minimum(unit[:, k] * len(codes), len(codes) - 1).astype(int)]
        return table

    def holds(self, table: Array) -> Any:
        inside = (self.low <= table) & (table <= self.high)
        for k, codes in self.labels.items():
            inside[:, k] = np.isin(table[:, k], codes)
        return inside.all(axis=1)


def sobol_points(count: int, dim: int, seed: int) -> Array:
    """In the unit cube. The count is raised to a power of two."""
    from scipy.stats import qmc

    return qmc.Sobol(dim, seed=seed).random_base2(int(np.ceil(np.log2(count))))


def _by_input(given: Any, names: Sequence[str], labelled: Sequence[int]) -> dict[int, Any]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        places: dict[Any, int] = dict(zip(names, range(len(names)), strict=True))
        places |= {k: k for k in range(len(names))}
        if unknown := [key for key in given if key not in places]:
            hint = suggest(str(unknown[0]), names)
            raise SettingsError(f"bounds names {unknown[0]!r}, which is no input. {hint}")
        return {places[key]: own for key, own in given.items()}
    numbers = [k for k in range(len(names)) if k not in labelled]
    rows = np.array(given, dtype=object)
    rows = rows[None] if rows.shape == (2,) and len(numbers) == 1 and not np.ndim(rows[0]) else rows
    if rows.ndim and len(rows) == len(names):
        rows = rows[numbers]
    if not rows.ndim or len(rows) != len(numbers) or any(np.shape(own) != (2,) for own in rows):
        raise SettingsError(
            f"bounds must be ({len(names)}, 2): a low and a high value for each of "
            f"{listing(names, 20)}. To set only some, give a dict by name."
        )
    return dict(zip(numbers, map(list, rows), strict=True))


def _is_range(given: Any) -> bool:
    try:
        ends = np.ravel(np.array(given, dtype=np.float64))
    except (TypeError, ValueError):
        return False
    return len(ends) in (1, 2) and bool(np.isfinite(ends).all() and ends[0] <= ends[-1])
