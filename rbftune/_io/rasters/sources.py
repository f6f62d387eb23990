"""Read rasters: their grids, their CRS, and their values on another grid."""

import json
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, TooLargeError, listing
from rbftune._data.frame import is_north_first
from rbftune._io.rasters.grid import MOST_CELLS, Grid
from rbftune._model.grids import from_geo

_NO_CRS = 'LOCAL_CS["unknown",UNIT["metre",1]]'  # GDAL resamples only between known systems
_SAME_PLACE = 1e-6  # of a cell


def parse_crs(text: str) -> Any:
    rasterio = from_geo("rasterio", "A CRS")
    try:
        with rasterio.Env():  # or GDAL prints the error too
            if crs := rasterio.CRS.from_user_input(f"EPSG:{text}" if text.isdecimal() else text):
                return crs
    except (TypeError, ValueError):
        pass
    raise SettingsError(f"--crs {text!r} is unknown. Give a code such as EPSG:32633, or WKT.")


def same_crs(one: Any, other: Any) -> bool:
    """An unknown CRS fits any. One system has many spellings, and rasters put east first in all."""
    if not (one and other):
        return True
    one, other = _horizontal(one), _horizontal(other)
    return one == other or one.to_dict() == other.to_dict() != {}


def _horizontal(crs: Any) -> Any:
    """Without the vertical datum that an elevation raster often states."""
    parts = crs.to_dict(projjson=True).get("components")
    return crs.from_user_input(json.dumps(parts[0])) if parts else crs


def crs_name(crs: Any) -> str:
    return ":".join(crs.to_authority() or ()) or repr(crs.to_wkt().split('"')[1])


class Raster:
    """A raster file of any format that GDAL reads. It stays open as long as `stack`."""

    def __init__(self, path: str, stack: ExitStack) -> None:
        self.path, self._stack = path, stack
        self._rasterio = rasterio = from_geo("rasterio", "Reading a raster")
        stack.enter_context(rasterio.Env())
        unplaced = rasterio.errors.NotGeoreferencedWarning
        with self._reading(), warnings.catch_warnings(action="ignore", category=unplaced):
            self._file = file = stack.enter_context(rasterio.open(path))
        self._views = [file]  # where one has no value, the next is asked
        if not file.count:
            raise DataError(
                f"{path} holds several rasters. Give one of: {listing(file.subdatasets)}."
            )
        is_netcdf = file.driver == "netCDF"
        if is_netcdf and _is_transposed(file):
            raise DataError(
                f"{path} has its east axis before its north axis, so GDAL would swap them. "
                "Save it with north first, as by xarray's transpose."
            )
        if file.transform.is_identity:
            remedy = 'Give it evenly spaced coordinates with the attributes axis="X" and axis="Y".'
            remedy = remedy if is_netcdf else "Georeference it in a GIS."
            raise DataError(f"{path} does not say where its cells lie. {remedy}")
        self.crs, self.files = file.crs or None, file.files
        self.bands = sum(kind.name != "alpha" for kind in file.colorinterp)

    def grid(self) -> Grid:
        (width, skew, west, tilt, height, north), file = self._file.transform[:6], self._file
        if skew or tilt or width < 0:
            raise DataError(
                f"The grid of {self.path} is rotated or mirrored. Warp it to north-up in a GIS, "
                "or give --cell in its place."
            )
        if file.width * file.height > MOST_CELLS:
            raise TooLargeError(
                f"{self.path} is past the limit of {MOST_CELLS:,} cells. Give --cell."
            )
        south, north = sorted([north, north + height * file.height])
        return Grid((west, south), (width, abs(height)), (file.width, file.height), north)

    def move_to(self, grid: Grid, crs: Any, resampling: str = "bilinear") -> bool:
        """Make `read` give the cells of this grid. Returns whether they need resampling."""
        rasterio, file = self._rasterio, self._file
        transform = rasterio.Affine.from_gdal(*grid.geotransform)
        # Three corners of the grid, counted in this raster's cells.
        corners = np.array([[0, grid.shape[0], 0], [0, 0, grid.shape[1]], [1, 1, 1]])
        shifts = np.reshape(~file.transform, (3, 3)) @ np.reshape(transform, (3, 3)) @ corners
        shifts -= corners
        same = same_crs(self.crs, crs)
        if same and np.abs(shifts).max() < _SAME_PLACE and file.shape == grid.shape[::-1]:
            return False
        systems = {"src_crs": _NO_CRS, "crs": _NO_CRS} if same else {"crs": crs}
        place = {"transform": transform, "width": grid.shape[0], "height": grid.shape[1]}
        cells = {"dtype": "float64", "nodata": math.nan, "tolerance": 1e-6}
        how = {"resampling": rasterio.enums.Resampling[resampling]}
        if file.nodata is None and np.dtype(file.dtypes[0]).kind == "f":
            how["src_nodata"] = math.nan
        # Longitudes run from -180 in some rasters and maps, and from 0 in others.
        turns = (0, -360, 360) if (own := self.crs or crs) and own.is_geographic else (0,)
        warped, self._views = from_geo("rasterio.vrt", "Resampling").WarpedVRT, []
        west, *rest = file.transform.to_gdal()
        for turn in turns:
            how["src_transform"] = rasterio.Affine.from_gdal(west + turn, *rest)
            with self._reading():
                view = warped(file, **systems, **place, **cells, **how)
            self._views.append(self._stack.enter_context(view))
        return True

    def read(self, box: tuple[slice, ...]) -> Array:
        """The first band's values in these rows and columns, flat, with NaN for an empty cell."""
        window = self._rasterio.windows.Window.from_slices(*box)
        values = np.full((window.height, window.width), np.nan)
        for view in self._views:
            if (empty := np.isnan(values)).any():
                with self._reading():
                    found = view.read(1, window=window, masked=True, out_dtype="float64")
                values[empty] = found.filled(np.nan)[empty]
        return values.ravel() * self._file.scales[0] + self._file.offsets[0]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # GDAL's errors have no public base class
            reason = str(error.__cause__ or error).rstrip(".")
            raise DataError(
                f"Cannot read {self.path} as a raster ({reason}). Give a file that a GIS opens, "
                "such as a GeoTIFF."
            ) from error


def _is_transposed(file: Any) -> bool:
    """GDAL takes a NetCDF variable's last dimension for east, whatever the file says of it."""
    netcdf = from_geo("netCDF4", "Reading a NetCDF file")
    for path in filter(os.path.isfile, file.files[:1]):
        with suppress(OSError, LookupError), netcdf.Dataset(path) as own:
            names = own[file.tags(1)["NETCDF_VARNAME"]].dimensions
            rows, columns = names[-2], names[-1]
            about = vars(own[columns])
            north = about.get("axis") == "Y" or about.get("units") == "degrees_north"
            return north or (about.get("axis") != "X" and is_north_first([columns, rows]))
    return False
