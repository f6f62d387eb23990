"""Where a map lies: its grid and CRS, and the rasters that supply inputs on it."""

import shlex
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Mask, SettingsError, TooLargeError, listing
from rbftune._cli.held import by_input
from rbftune._cli.region import make_grid
from rbftune._data.input_space import is_north_first
from rbftune._io.rasters.crs import crs_name, parse_crs, same_crs
from rbftune._io.rasters.gdal_input import open_gdal
from rbftune._io.rasters.grid import MOST_CELLS, Block, Grid
from rbftune._io.rasters.netcdf_input import is_netcdf, open_netcdf
from rbftune._io.rasters.raster import Raster, Resampler, reading
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names


@dataclass(frozen=True)
class GridFlags:
    """The flags that say where."""

    cell: str | None
    bounds: str | None
    crs: str | None
    like: str | None
    input_rasters: list[str] = field(default_factory=list)


class MapInputs:
    """Gives the model's inputs at each cell. The rasters stay open as long as `stack`.

    Attributes:
        axes: The inputs that the grid runs along.
        files: All that is read.
    """

    def __init__(self, fit: Fits, flags: GridFlags, binary: bool, stack: ExitStack) -> None:
        self.names, self._extent = input_names(fit.inputs, fit.space.inputs), extent_of(fit)
        paths = by_input("--input-raster", "RASTER", flags.input_rasters, self.names)
        self.axes = [j for j in range(len(self.names)) if j not in paths]
        self._columns = fit.space.columns
        self._check_axes(bool(paths or flags.like or flags.crs), fit.space.lonlat)
        self._inputs = {j: _open(path, stack) for j, path in paths.items()}
        like = None if flags.like is None else _open(flags.like, stack)
        rasters = [*filter(None, [like]), *self._inputs.values()]
        self.files = [name for raster in rasters for name in raster.files]
        self.crs = _choose_crs(flags.crs, fit.space.lonlat and (binary or bool(rasters)), rasters)
        # Text output has the model's order, unless a raster is read.
        turned = (binary or rasters) and is_north_first([self.names[j] for j in self.axes])
        if flags.cell is not None:
            grid = make_grid(fit, flags.cell, flags.bounds, self.axes)
            self.grid = grid.transposed() if turned else grid
        if turned:
            self.axes.reverse()
        if flags.cell is None:
            self.grid = self._copied(rasters[0], fit.space.lonlat)
        self._check_degrees()
        self._notes: list[str] = []
        self._resamplers = {j: self._resampler(j) for j in self._inputs}
        self._like = Resampler(like, self.grid, self.crs, nearest=True) if like else None
        self._counts: Counter[tuple[int, str]] = Counter()

    def _check_axes(self, placed: bool, lonlat: bool) -> None:
        columns, names = self._columns, self.names
        if lacking := [names[j] for j in self.axes if j not in columns.axes]:
            wanted = (f"--input-raster {shlex.quote(f'{name}=RASTER')}" for name in lacking)
            rasters = f"{' '.join(wanted)}, or " * (len(columns.axes) > 1)
            raise SettingsError(
                f"The model needs {listing([repr(name) for name in lacking])} at each cell, and a "
                f"grid gives only coordinates. Give {rasters}a table of POINTS with every input. "
                "To do without, tune again with --inputs."
            )
        if placed and len(self.axes) != 2:
            left = listing([repr(names[j]) for j in self.axes]) or "none"
            raise SettingsError(
                f"A map needs two inputs as its axes, but the model leaves {left}. "
                "Supply all but two inputs with --input-raster NAME=RASTER."
            )
        if lonlat and self.axes[:2] != columns.axes[:2]:
            raise SettingsError(
                "Longitude and latitude are the map's axes. Give --input-raster for other inputs."
            )

    def _copied(self, raster: Raster, lonlat: bool) -> Grid:
        remedy = "Reproject it in a GIS, or give --cell with --crs."
        if not same_crs(raster.crs, self.crs):
            raise SettingsError(
                f"The grid of {raster.path} is in {crs_name(raster.crs)}, but the model's "
                f"coordinates are in {crs_name(self.crs)}. {remedy}"
            )
        if (grid := raster.grid) is None:
            raise DataError(
                f"The grid of {raster.path} is rotated or uneven. Warp it to a regular one in a "
                "GIS, or give --cell in its place."
            )
        if grid.size > MOST_CELLS:
            raise TooLargeError(
                f"{raster.path} is past the limit of {MOST_CELLS:,} cells. Give --cell."
            )
        low, high = self._extent[self.axes].T
        ends = np.add(grid.corner, np.multiply(grid.cell, grid.shape))
        # A tile beside the data is a fair wish. One much farther off is in other coordinates.
        slack = np.minimum(
            np.maximum(high - low, ends - grid.corner).max(), 10 * (high - low).max()
        )
        apart = ((low - ends > slack) | (grid.corner - high > slack)).any()
        if np.abs(grid.corner).max() > 720 if lonlat else apart:
            raise DataError(
                f"The grid of {raster.path} starts at {_point(grid.corner)}, far from the training "
                f"data at {_point(low)}, so its coordinates seem to be of another kind. {remedy}"
            )
        return grid

    def _check_degrees(self) -> None:
        if self.crs and self.crs.is_geographic:
            farthest = np.abs(self._extent[self.axes[:2]]).max(axis=1)
            if (farthest > (720, 90 + 1e-9)).any():
                raise SettingsError(
                    f"{crs_name(self.crs)} is in degrees, but the training data reach "
                    f"{_point(farthest)}. Give --crs, the system of the training coordinates."
                )

    def _resampler(self, column: int) -> Resampler:
        raster = self._inputs[column]
        if raster.bands > 1:
            remedy = f"choose a band as in vrt://{raster.path}?bands=1"
            remedy = "save one slice, as by xarray's isel" if is_netcdf(raster.path) else remedy
            raise DataError(
                f"{raster.path} has {raster.bands} bands. Give a raster of {self.names[column]!r} "
                f"alone, or {remedy}."
            )
        labelled = column in self._columns.labels
        resampler = Resampler(raster, self.grid, self.crs, nearest=labelled)
        if not resampler.is_aligned:
            other = "" if same_crs(raster.crs, self.crs) else f" from {crs_name(raster.crs)}"
            how = "nearest neighbour" if labelled else "bilinear interpolation"
            self._notes.append(f"Resampled {raster.path}{other} to the map's grid, by {how}.")
        return resampler

    def check_labels(self, covers: Callable[[Array], Mask]) -> None:
        """Read the rasters through before the work, for a class that the model does not know."""
        for block in self.grid.blocks() if self._columns.labels else ():
            X = self._read(block)[0]
            for j in self._columns.labels:
                new = X[self._columns.codes(j, np.nan_to_num(X[:, j])) < 0]
                if unseen := [f"{code:.15g}" for code in np.unique(new[covers(new), j])]:
                    raise DataError(
                        f"{self._inputs[j].path} has the class {listing(unseen)}, which the model "
                        f"was not trained on. Its labels of {self.names[j]!r} are "
                        f"{self._columns.spelled(j)}. Make those cells no-data, or tune on a table "
                        "that has the raster's numbers as its labels."
                    )

    def _read(self, block: Block) -> tuple[Array, Mask]:
        """The inputs as the rasters hold them, and the cells that --like does not leave empty."""
        X = np.empty((len(block.points), len(self.names)))
        X[:, self.axes] = block.points
        for j, resampler in self._resamplers.items():
            X[:, j] = resampler(block.points)
        wanted = (
            np.ones(len(X), bool) if self._like is None else ~np.isnan(self._like(block.points))
        )
        X[~wanted] = np.nan
        return X, wanted

    def at(self, block: Block) -> Array:
        """The model's inputs at these cells, as a table with NaN where the map is blank."""
        X, wanted = self._read(block)
        for j in self._inputs:
            (low, high), filled = self._extent[j], np.isfinite(X[:, j])
            known = X[filled, j]
            self._counts[j, "known"] += len(known)
            self._counts[j, "empty"] += wanted.sum() - len(known)
            self._counts[j, "far"] += (np.abs(known - (low + high) / 2) > 2.5 * (high - low)).sum()
            if j in self._columns.labels:
                X[filled, j] = self._columns.codes(j, known)
        return X

    def conclude(self) -> list[str]:
        """The notes, once every cell has been read."""
        notes = list(self._notes)
        for j, raster in self._inputs.items():
            known, empty, far = (self._counts[j, kind] for kind in ("known", "empty", "far"))
            if empty and not known:
                raise DataError(
                    f"{raster.path} has no value in any cell of the map. Give a raster of this "
                    "area, or --crs if the training coordinates are in another system."
                )
            if empty and (self._like is not None or self._notes):
                notes.append(f"Left {empty:,} cell(s) blank, where {raster.path} has no value.")
            if far:
                low, high = self._extent[j]
                notes.append(
                    f"In {far:,} cell(s), {raster.path} lies far outside the training data's "
                    f"{self.names[j]!r} ({low:g} to {high:g}), so the map extrapolates there. "
                    "Check the raster's units and its no-data value."
                )
        return notes


def _open(path: str, stack: ExitStack) -> Raster:
    with reading(path):
        return (open_netcdf if is_netcdf(path) else open_gdal)(path, stack)


def _choose_crs(given: str | None, lonlat: bool, rasters: list[Raster]) -> Any:
    """That of the training coordinates, which are never reprojected."""
    if given is None:
        stated = [
            each.crs for each in rasters if each.crs and (each.crs.is_geographic or not lonlat)
        ]
        return stated[0] if stated else parse_crs("EPSG:4326") if lonlat else None
    crs = parse_crs(given)
    if lonlat and not crs.is_geographic:
        raise SettingsError(
            f"The model takes longitude and latitude, but --crs {crs_name(crs)} is not in degrees. "
            "Leave it out, and reproject the map in a GIS."
        )
    return crs


def _point(values: Any) -> str:
    return f"({', '.join(f'{value:.8g}' for value in values)})"
