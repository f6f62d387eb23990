"""Where a model's training data lie: the default grid, and what is far from them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import EPS, Array, Mask, SettingsError, bounds, suggest
from rbftune._data.crs import METRES_PER_DEGREE
from rbftune._data.input_space import RADIUS, embed
from rbftune._io.rasters.grid import Grid
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits

_SLACK = 1e-6  # of a cell, so that rounding adds none
_HARMLESS = 5_000_000  # cells, which are written in seconds
_METRES = {
    "m": 1.0,
    "km": 1e3,
    "ft": 0.3048,
    "mi": 1609.344,
    "nmi": 1852.0,
    "deg": METRES_PER_DEGREE,
}
_STRETCH = 20  # times the cells that most of the data need


def make_grid(
    fit: Fits, cell: str, given: str | None, axes: list[int], extent: Array | None, degrees: bool
) -> Grid:
    """Along the inputs `axes`: over the bounds that are given, the `extent`, or else the data."""
    sizes, inputs = numbers_in("--cell", cell), len(axes)
    if len(sizes) not in (1, inputs) or not (sizes > 0).all():
        raise SettingsError(
            f"--cell takes one positive size, or one for each of the {inputs} input(s), "
            f"not {cell!r}."
        )
    if given is None and extent is not None:
        edges = _whole_cells(extent, sizes)
    elif given is None:
        edges = _whole_cells(extent_of(fit)[axes], sizes)
        _refuse_stretched(fit, edges, sizes, axes)
    else:
        edges = numbers_in("--bounds", given)
    if edges.size != 2 * inputs:
        raise SettingsError(
            f"--bounds needs a low and a high value for each of the {inputs} input(s), "
            f"as in xmin,xmax,ymin,ymax, not {edges.size} numbers."
        )
    overhang = np.abs(edges.reshape(inputs, 2)).max(axis=1) - sizes
    if degrees and (overhang[:2] > (540, 90)).any():
        raise SettingsError("--bounds is off the globe. Give west,east,south,north in degrees.")
    return Grid.from_bounds(edges, sizes.tolist())


def _refuse_stretched(fit: Fits, edges: Array, sizes: Array, axes: list[int]) -> None:
    """One slip among the coordinates can make the default grid huge, and nearly all empty."""
    if fit.space.lonlat:
        return
    points = fit.training_table()[:, axes]
    # On each side, a few points at most.
    few = max(1, len(points) // 50) if len(points) >= 10 else 0
    low, high = np.sort(points, axis=0)[[few, -1 - few]]
    near = ((points >= 2 * low - high) & (points <= 2 * high - low) | (low == high)).all(axis=1)
    if not near.any():
        return
    inner = _whole_cells(np.column_stack(bounds(points[near])), sizes)
    with np.errstate(all="ignore"):
        cells, needed = (np.prod((each[1::2] - each[::2]) / sizes) for each in (edges, inner))
    if cells > max(_HARMLESS, _STRETCH * needed):
        whole, rest = (",".join(f"{edge:.15g}" for edge in each) for each in (edges, inner))
        raise SettingsError(
            f"{(~near).sum():,} training point(s) far from the others would stretch the grid to "
            f"{cells:,.0f} cells. If they are slips, remove them and tune again. Give "
            f"--bounds={rest} to map the others, or --bounds={whole} for all."
        )


def _distance(text: str, lonlat: bool, crs: Any) -> float:
    """In the coordinates' unit; on a globe, in degrees of arc."""
    number, unit = re.fullmatch(r"(.*?) *([a-z°]*)", text.strip().lower()).groups()  # type: ignore[union-attr]
    number, unit = (unit, "") if unit in ("inf", "nan") else (number, unit)
    if unit and unit not in _METRES:
        raise SettingsError(f"--max-distance has no unit {unit!r}. {suggest(unit, _METRES)}")
    try:
        distance = float(number)
    except ValueError:
        distance = np.nan
    if not distance > 0:
        raise SettingsError(f"--max-distance must be positive, such as 200 or 50km, not {text}.")
    if not unit or lonlat:
        return distance * _METRES[unit or "deg"] / METRES_PER_DEGREE
    if crs is None or crs.is_geographic:
        raise SettingsError(
            f"--max-distance {text} needs the unit of the coordinates. Give a projected --crs, or "
            "a plain number."
        )
    return distance * _METRES[unit] / crs.axis_info[0].unit_conversion_factor


def near_data(fit: Fits, text: str, axes: list[int], crs: Any) -> Callable[[Array], Mask]:
    """A test for points within that distance of a training point, along these inputs."""
    space, distance = fit.space, _distance(text, fit.space.lonlat, crs)
    axes = [k for k in space.columns.axes if k in axes]  # no drift, and no labels
    axes = [k for k in axes if k not in space.columns.dates] or axes
    if space.lonlat:
        distance = 2 * RADIUS * np.sin(np.radians(min(distance, 180)) / 2)
        axes = space.columns.axes[:2]

    def placed(table: Array) -> Array:
        return embed(np.nan_to_num(table[:, axes]), space.lonlat)

    tree = KDTree(placed(fit.training_table()))
    # A point at exactly that distance is near, whatever the way back to the inputs has rounded.
    reach = distance * (1 + 1e-9) + 8 * EPS * np.abs(tree.data).max()
    return lambda table: np.isfinite(tree.query(placed(table), distance_upper_bound=reach)[0])


def numbers_in(name: str, text: str) -> Array:
    try:
        return np.asarray_chkfinite(text.split(","), dtype=np.float64)
    except ValueError:
        raise SettingsError(f"{name} takes numbers with commas between, not {text!r}.") from None


def _whole_cells(extent: Array, sizes: Array) -> Array:
    """Move the edges out to multiples of the cell size, so that maps of one area line up."""
    with np.errstate(all="ignore"):  # `Grid` refuses an absurd cell size
        low = np.floor(extent[:, 0] / sizes + _SLACK)
        high = np.maximum(np.ceil(extent[:, 1] / sizes - _SLACK), low + 1)
        edges = np.column_stack([low * sizes, high * sizes])
    return np.array([float(f"{edge:.15g}") for edge in edges.ravel()])
