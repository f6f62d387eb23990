"""The formats that a grid can be written in."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rbftune._base import SettingsError
from rbftune._io.rasters.geotiff import write_geotiff
from rbftune._io.rasters.grid import Map
from rbftune._io.rasters.netcdf_output import write_netcdf
from rbftune._io.rasters.text import write_ascii_raster, write_grid_csv


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    write: Callable[[Any, Map], list[str]]  # returns notes
    binary: bool = False  # it takes a path in place of a text file, and holds a CRS
    one_layer: bool = False

    def size(self, map: Map) -> int:
        """About the most bytes that the file takes."""
        columns = len(map.layers) + len(map.axes) * (self is CSV)
        return map.grid.size * columns * (8 if self.binary else 19)


CSV = Format(("csv",), write_grid_csv)
FORMATS = {  # by --format
    "csv": CSV,
    "asc": Format(("asc",), write_ascii_raster, one_layer=True),
    "tif": Format(("tif", "tiff", "gtif", "gtiff", "geotiff"), write_geotiff, binary=True),
    "nc": Format(("nc", "nc4", "cdf", "netcdf"), write_netcdf, binary=True),
}
# Any other name gets CSV, but the programs that open these would fail on it.
_NOT_TEXT = (
    "7z adf arrow avro bil bin bip bmp bsq bz2 cog db dbf dem docx dta ecw feather fgb fits flt "
    "gdb geoparquet gif gpkg grb grb2 grd grib grib2 gz h5 hdf hdf4 hdf5 he5 hgt img jp2 jpeg jpg "
    "kmz las laz mat mbtiles npy npz ods orc parquet pdf pickle pkl png pq rar rda rdata rds rst "
    "sav sdat shp sqlite tar tgz webp xls xlsb xlsm xlsx xz zarr zip zst"
)


def choose_format(name: str | None, output: str | None) -> Format:
    """By --format, or else by the output's suffix."""
    suffix = Path(output or "").suffix[1:].lower()
    implied = next((each for each in FORMATS.values() if suffix in each.suffixes), CSV)
    if name is None and suffix in _NOT_TEXT.split():
        endings = ", ".join(f".{each}" for each in FORMATS)
        raise SettingsError(f"Cannot write a .{suffix} file. End its name in one of: {endings}.")
    if name is not None and name not in FORMATS:
        raise SettingsError(f"--format takes one of {', '.join(FORMATS)}, not {name!r}.")
    if name is not None and implied.binary and FORMATS[name] is not implied:
        raise SettingsError(f"--format {name} does not fit a .{suffix} file. Change one of them.")
    return implied if name is None else FORMATS[name]
