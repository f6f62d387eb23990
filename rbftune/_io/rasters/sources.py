"""Read rasters: their grids, their CRS, and their values on another grid."""

import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, TooLargeError, listing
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
    return not (one and other) or one == other or one.to_dict() == other.to_dict() != {}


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
            self._file = self._view = file = stack.enter_context(rasterio.open(path))
        if not file.count:
            raise DataError(
                f"{path} holds several rasters. Give one of: {listing(file.subdatasets)}."
            )
        if file.transform.is_identity:
            raise DataError(f"{path} does not say where its cells lie. Georeference it in a GIS.")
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
        with self._reading():
            warped = from_geo("rasterio.vrt", "Resampling").WarpedVRT
            self._view = self._stack.enter_context(warped(file, **systems, **place, **cells, **how))
        return True

    def read(self, box: tuple[slice, ...]) -> Array:
        """The first band's values in these rows and columns, flat, with NaN for an empty cell."""
        window = self._rasterio.windows.Window.from_slices(*box)
        with self._reading():
            values = self._view.read(1, window=window, masked=True, out_dtype="float64")
        return values.filled(np.nan).ravel() * self._file.scales[0] + self._file.offsets[0]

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
