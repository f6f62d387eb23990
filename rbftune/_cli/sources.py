"""A model's inputs at places of a map: from the place itself, from rasters, and from --set."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Mask, SettingsError, listing
from rbftune._cli.held import by_input
from rbftune._data.crs import converter, crs_name, same_crs
from rbftune._data.names import is_north_first
from rbftune._io.rasters.gdal_input import open_gdal
from rbftune._io.rasters.grid import Grid
from rbftune._io.rasters.netcdf_input import is_netcdf, open_netcdf
from rbftune._io.rasters.raster import Raster, Resampler, reading
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names


def open_raster(path: str, stack: ExitStack) -> Raster:
    with reading(path):
        return (open_netcdf if is_netcdf(path) else open_gdal)(path, stack)


class Sources:
    """The rasters stay open as long as `stack`. Call `place` before asking for inputs.

    Attributes:
        axes: The inputs that a place gives, in the order of its coordinates.
    """

    def __init__(
        self, fit: Fits, held: Mapping[int, float], rasters: Sequence[str], stack: ExitStack
    ) -> None:
        self.names, self.extent = input_names(fit.inputs, fit.space.inputs), extent_of(fit)
        self._space, self._held = fit.space, held
        paths = by_input("--input-raster", "RASTER", rasters, self.names)
        if both := [repr(self.names[j]) for j in paths if j in held]:
            raise SettingsError(f"--set and --input-raster both give {listing(both)}. Keep one.")
        self.axes = [j for j in range(len(self.names)) if j not in paths and j not in held]
        self._require_coordinates()
        self.rasters = {j: open_raster(path, stack) for j, path in paths.items()}
        self._notes: list[str] = []
        self._counts: Counter[tuple[int, str]] = Counter()

    def _require_coordinates(self) -> None:
        columns, names = self._space.columns, self.names
        if lacking := [j for j in self.axes if j not in columns.axes or j in columns.dates]:
            mapped = len(columns.axes) > 1 and not any(j in columns.dates for j in lacking)
            ways = [("--input-raster", "RASTER")] * mapped + [("--set", "VALUE")]
            wanted = (
                " ".join(f"{flag} {shlex.quote(f'{names[j]}={kind}')}" for j in lacking)
                for flag, kind in ways
            )
            raise SettingsError(
                f"The model needs {listing([repr(names[j]) for j in lacking])} at each cell, and a "
                f"grid gives only coordinates. Give {', '.join(wanted)}, or a table of POINTS with "
                "every input. To do without, tune again with --inputs."
            )
        if not self.axes:
            raise SettingsError(
                "No input is left for the grid to run along. Leave one out of --set."
            )

    def turn_east_first(self) -> bool:
        """Whether that changed the order of the axes."""
        if turned := is_north_first([self.names[j] for j in self.axes]):
            self.axes.reverse()
        return turned

    @property
    def is_map(self) -> bool:
        """Whether the places give the two coordinates that a CRS is of."""
        unplaced = len(self.axes) == 2 and not (self._space.crs or self._space.lonlat)
        return unplaced or {*self.axes[:2]} == {*self._space.east_north(self.names)}

    def require_map(self) -> None:
        if len(self.axes) != 2:
            left = listing([repr(self.names[j]) for j in self.axes])
            raise SettingsError(
                f"A map needs two inputs as its axes, but the model leaves {left}. Supply all but "
                "two inputs with --input-raster NAME=RASTER or --set NAME=VALUE."
            )
        if (self._space.lonlat or self._space.crs) and not self.is_map:
            which = "Longitude and latitude" if self._space.lonlat else "The first two coordinates"
            raise SettingsError(
                f"{which} are the map's axes. Give --input-raster for other inputs."
            )

    def place(self, frame: Any, own: Any, grid: Grid | None) -> None:
        """Places will come in the system `frame`, and the model takes them in its `own`."""
        self._convert = converter(frame, own, "the model")
        self._resamplers = {j: self._resampler(j, grid, frame) for j in self.rasters}

    def _resampler(self, column: int, grid: Grid | None, crs: Any) -> Resampler:
        raster = self.rasters[column]
        if raster.bands > 1:
            remedy = f"choose a band as in vrt://{raster.path}?bands=1"
            remedy = "save one slice, as by xarray's isel" if is_netcdf(raster.path) else remedy
            raise DataError(
                f"{raster.path} has {raster.bands} bands. Give a raster of {self.names[column]!r} "
                f"alone, or {remedy}."
            )
        labelled = column in self._space.columns.labels
        resampler = Resampler(raster, grid, crs, nearest=labelled)
        if grid and not resampler.is_aligned:
            other = "" if same_crs(raster.crs, crs) else f" from {crs_name(raster.crs)}"
            how = "nearest neighbour" if labelled else "bilinear interpolation"
            self._notes.append(f"Resampled {raster.path}{other} to the map's grid, by {how}.")
        return resampler

    def cells_in(self, shape: Any) -> int:
        """About how many of the finest raster's a polygon holds."""
        corner, side = np.array(shape.representative_point().coords)[:, :2], shape.area**0.5 / 100
        steps = corner + side * np.array([[0, 0], [1, 0], [0, 1]])
        sizes = [own.cells_spanned(steps) for own in self._resamplers.values()]
        return int(1e4 * max(sizes, default=0))

    def check_labels(self, places: Iterable[Array], covers: Callable[[Array], Mask]) -> None:
        """Read the rasters through before the work, for a class that the model does not know."""
        columns = self._space.columns
        labelled = [j for j in self.rasters if j in columns.labels]
        for X in map(self._read, places if labelled else ()):
            for j in labelled:
                new = X[columns.codes(j, np.nan_to_num(X[:, j])) < 0]
                if unseen := [f"{code:.15g}" for code in np.unique(new[covers(new), j])]:
                    raise DataError(
                        f"{self.rasters[j].path} has the class {listing(unseen)}, which the model "
                        f"was not trained on. Its labels of {self.names[j]!r} are "
                        f"{columns.spelled(j)}. Make those cells no-data, or tune on a table "
                        "that has the raster's numbers as its labels."
                    )

    def _read(self, places: Array) -> Array:
        """The inputs as the rasters hold them. A place that is NaN stays so."""
        X = np.empty((len(places), len(self.names)))
        X[:, self.axes], X[:, list(self._held)] = self._convert(places), list(self._held.values())
        for j, resampler in self._resamplers.items():
            X[:, j] = resampler(places)
        return X

    def at(self, places: Array) -> Array:
        """A table, with NaN where the map is blank."""
        X, wanted = self._read(places), int(np.sum(~np.isnan(places[:, 0])))
        for j in self.rasters:
            (low, high), filled = self.extent[j], np.isfinite(X[:, j])
            known = X[filled, j]
            self._counts[j, "known"] += len(known)
            self._counts[j, "empty"] += wanted - len(known)
            self._counts[j, "far"] += (np.abs(known - (low + high) / 2) > 2.5 * (high - low)).sum()
            if j in self._space.columns.labels:
                X[filled, j] = self._space.columns.codes(j, known)
        return X

    def conclude(self, tell_of_gaps: bool) -> list[str]:
        """The notes, once every place has been read."""
        notes = list(self._notes)
        for j, raster in self.rasters.items():
            known, empty, far = (self._counts[j, kind] for kind in ("known", "empty", "far"))
            if empty and not known:
                raise DataError(
                    f"{raster.path} has no value in any cell of the map. Give a raster of this "
                    "area, or --crs if the training coordinates are in another system."
                )
            if empty and (tell_of_gaps or self._notes):
                notes.append(f"Left {empty:,} cell(s) blank, where {raster.path} has no value.")
            if far:
                low, high = self.extent[j]
                notes.append(
                    f"In {far:,} cell(s), {raster.path} lies far outside the training data's "
                    f"{self.names[j]!r} ({low:g} to {high:g}), so the map extrapolates there. "
                    "Check the raster's units and its no-data value."
                )
        return notes
