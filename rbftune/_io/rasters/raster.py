"""A raster that is open for reading, and its values at the cells of a map."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Index, RbfTuneError
from rbftune._data.crs import converter, same_crs
from rbftune._io.rasters.grid import Grid

_SLACK = 1e-6  # of a cell, for rounding
_TILE = 1024  # the most rows and columns that are read at once


@dataclass(frozen=True)
class Raster:
    path: str
    files: list[str]  # all that is read
    crs: Any
    bands: int
    shape: tuple[int, int]  # rows and columns
    span: tuple[float, float]  # the west and east edges
    grid: Grid | None  # None if its cells are rotated or uneven
    locate: Callable[[Array, Array], Any]  # x and y as a column and a row, from the outer corner
    window: Callable[[slice, slice], Array]  # rows and columns of the first band; NaN if empty

    def cells(self, rows: Index, columns: Index) -> Array:
        """Tile by tile, since a coarse map may reach across more cells than memory holds."""
        values = np.empty(len(rows))
        tiles = rows // _TILE * self.shape[1] + columns // _TILE
        order = np.argsort(tiles, kind="stable")
        for own in filter(len, np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1)):
            down, across = rows[own], columns[own]
            top, left = down.min(), across.min()
            with reading(self.path):
                window = self.window(slice(top, down.max() + 1), slice(left, across.max() + 1))
            values[own] = window[down - top, across - left]
        return values


class Resampler:
    """Gives a raster's values at points of a map, with NaN in its empty cells and outside it."""

    def __init__(self, raster: Raster, grid: Grid | None, crs: Any, nearest: bool) -> None:
        self.raster, self._convert = raster, converter(crs, raster.crs, raster.path)
        self.is_aligned = same_crs(raster.crs, crs) and bool(grid and grid.matches(raster.grid))
        self._nearest = nearest or self.is_aligned
        self._in_degrees = bool((own := raster.crs or crs) and own.is_geographic)
        west, east = raster.span
        self._is_global = self._in_degrees and abs(east - west - 360) < 3.6 / raster.shape[1]

    def __call__(self, points: Array) -> Array:
        height, width = self.raster.shape
        with np.errstate(invalid="ignore"):  # a point that a projection cannot hold is NaN
            columns, rows = self.raster.locate(*self._in_own_crs(points))
        inside = (np.abs(rows - height / 2) <= height / 2 + _SLACK) & (
            np.abs(columns - width / 2) <= width / 2 + _SLACK
        )
        rows, columns, values = rows[inside], columns[inside], np.full(len(points), np.nan)
        values[inside] = self._cells(np.floor(rows), np.floor(columns))
        if not self._nearest:
            filled = np.isfinite(values)
            values[filled] = self._bilinear(rows[filled[inside]], columns[filled[inside]])
        return values

    def cells_spanned(self, corners: Array) -> float:
        """By the parallelogram of three points."""
        with np.errstate(invalid="ignore"):
            (a, b), (c, d) = np.diff(self.raster.locate(*self._in_own_crs(corners)))
        return float(np.nan_to_num(abs(a * d - b * c)))

    def _in_own_crs(self, points: Array) -> tuple[Array, Array]:
        x, y = self._convert(points).T
        if self._in_degrees:  # longitudes run from -180 in some rasters and maps, from 0 in others
            west, east = self.raster.span
            x = np.where((west <= x) & (x <= east), x, west + (x - west) % 360)
            x = np.minimum(x, east) if self._is_global else x
        return x, y

    def _bilinear(self, rows: Array, columns: Array) -> Array:
        """Among those of the four nearest centres that have a value."""
        total, weights = np.zeros((2, len(rows)))
        top, left = np.floor(rows - 0.5), np.floor(columns - 0.5)
        for row, column in product((top, top + 1), (left, left + 1)):
            weight = (1 - np.abs(row + 0.5 - rows)) * (1 - np.abs(column + 0.5 - columns))
            filled = np.isfinite(values := self._cells(row, column))
            total += weight * np.where(filled, values, 0)
            weights += weight * filled
        return total / weights

    def _cells(self, rows: Array, columns: Array) -> Array:
        height, width = self.raster.shape
        columns = columns % width if self._is_global else columns.clip(0, width - 1)
        return self.raster.cells(rows.clip(0, height - 1).astype(np.intp), columns.astype(np.intp))


@contextmanager
def reading(path: str) -> Iterator[None]:
    try:
        yield
    except RbfTuneError:
        raise
    except Exception as error:  # the errors of GDAL and NetCDF have no public base class
        reason = str(error.__cause__ or error).rstrip(".")
        raise DataError(
            f"Cannot read {path} as a raster ({reason}). Give a file that a GIS opens, "
            "such as a GeoTIFF."
        ) from error
