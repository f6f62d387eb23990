"""Open a raster of any format that GDAL reads."""

import warnings
from contextlib import ExitStack

import numpy as np

from rbftune._base import Array, DataError, from_geo, listing
from rbftune._data.crs import parse_crs
from rbftune._io.rasters.grid import Grid
from rbftune._io.rasters.raster import Raster


def open_gdal(path: str, stack: ExitStack) -> Raster:
    rasterio = from_geo("rasterio", "Reading a raster")
    stack.enter_context(rasterio.Env())
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        file = stack.enter_context(rasterio.open(path))
    if not file.count:
        raise DataError(f"{path} holds several rasters. Give one of: {listing(file.subdatasets)}.")
    if file.transform.is_identity:
        raise DataError(f"{path} does not say where its cells lie. Georeference it in a GIS.")

    def window(rows: slice, columns: slice) -> Array:
        box = rasterio.windows.Window.from_slices(rows, columns)
        values = file.read(1, window=box, masked=True, out_dtype="float64").filled(np.nan)
        return values * file.scales[0] + file.offsets[0]

    width, skew, x, tilt, height, y = file.transform[:6]
    west, east = sorted([x, x + width * file.width])
    south, north = sorted([y, y + height * file.height])
    grid = Grid((west, south), (abs(width), abs(height)), (file.width, file.height), north)
    inverse = np.reshape(~file.transform, (3, 3))[:2]
    return Raster(
        path,
        file.files,
        crs=parse_crs(file.crs.to_wkt()) if file.crs else None,
        bands=sum(kind.name != "alpha" for kind in file.colorinterp),
        shape=file.shape,
        span=(west, east),
        grid=None if skew or tilt else grid,
        locate=lambda x, y: inverse @ [x, y, np.ones_like(x)],
        window=window,
    )
