"""Write a GeoTIFF, with a band for each layer."""

import errno
import math
import warnings
from pathlib import Path
from typing import Any

from rbftune._base import SettingsError, from_geo
from rbftune._io.rasters.grid import Map


def write_geotiff(path: Path, map: Map) -> list[str]:
    rasterio = from_geo("rasterio", "A GeoTIFF")
    try:
        return _write(rasterio, path, map)
    except rasterio.errors.RasterioIOError as error:
        raise OSError(errno.EIO, "GDAL failed. The disk may be full") from error


def _write(rasterio: Any, path: Path, map: Map) -> list[str]:
    if len(map.axes) != 2:
        raise SettingsError(
            f"A GeoTIFF has two axes, but the model has {len(map.axes)} input(s). Write NetCDF or "
            "CSV instead, or supply further inputs with --input-raster."
        )
    width, height = map.grid.shape
    crs = map.crs and map.crs.to_wkt()
    place = {"crs": crs, "transform": rasterio.Affine.from_gdal(*map.grid.geotransform)}
    # Doubles, since float32 would lose small relief on a large offset.
    cells = {"dtype": "float64", "nodata": math.nan, "compress": "deflate", "predictor": 3}
    shape = {"width": width, "height": height, "count": len(map.layers), "bigtiff": "if_safer"}
    with (
        rasterio.Env(GDAL_PAM_ENABLED=False),  # a side file would keep the temporary name
        # Cells of size 1 at the origin look to rasterio like no position at all.
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
    ):
        with rasterio.open(path, "w", driver="GTiff", **place, **cells, **shape) as raster:
            raster.descriptions = map.layers
            for box, values in map.arrays():
                raster.write(values, window=rasterio.windows.Window.from_slices(*box))
        # A write that fails on closing, as on a full disk, raises nothing.
        with rasterio.open(path) as raster:
            for _, window in raster.block_windows():
                raster.read(window=window)
            kept = bool(raster.crs) or not map.crs
    return [] if kept else ["A GeoTIFF cannot hold this CRS, so it has none. A .nc file can."]
