"""The formats that are written. A file holds what its suffix says, or is refused."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rbftune._base import SettingsError, listing
from rbftune._io.rasters.geotiff import write_geotiff
from rbftune._io.rasters.grid import Map
from rbftune._io.rasters.netcdf_output import write_netcdf
from rbftune._io.rasters.text import write_ascii_raster, write_grid_csv


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    write: Callable[[Any, Map], list[str]] | None = None  # of a grid; returns notes
    delimiter: str | None = None  # of a table
    driver: str | None = None  # of a vector file
    binary: bool = False  # it takes a path in place of a text file, and holds a CRS
    one_layer: bool = False

    @property
    def is_raster(self) -> bool:
        return not (self.delimiter or self.driver)

    def size(self, map: Map) -> int:
        """About the most bytes that a grid takes."""
        columns = len(map.layers) + len(map.axes) * bool(self.delimiter)
        return map.grid.size * columns * (8 if self.binary else 19)


FORMATS = {  # by --format
    "csv": Format(("csv",), write_grid_csv, ","),
    "tsv": Format(("tsv", "tab"), partial(write_grid_csv, delimiter="\t"), "\t"),
    "asc": Format(("asc",), write_ascii_raster, one_layer=True),
    "tif": Format(("tif", "tiff", "gtif", "gtiff", "geotiff"), write_geotiff, binary=True),
    "nc": Format(("nc", "nc4", "cdf", "netcdf"), write_netcdf, binary=True),
    "gpkg": Format(("gpkg",), driver="GPKG", binary=True),
    "shp": Format(("shp",), driver="ESRI Shapefile", binary=True),
    "geojson": Format(("geojson", "json"), driver="GeoJSON", binary=True),
}
_SAY_NOTHING = ("", "txt", "text", "dat", "data", "out", "tmp")
_FOREIGN = ("rbf", "xlsx", "xls", "ods", "parquet", "npy", "kml", "kmz", "html", "zip", "gz", "png")


def suffix_of(path: str | None) -> str:
    return Path(path or "").suffix[1:].lower()


def format_by_suffix(path: str | None) -> Format | None:
    return next((each for each in FORMATS.values() if suffix_of(path) in each.suffixes), None)


def choose_format(name: str | None, output: str | None) -> Format:
    """By --format, or else by the output's suffix."""
    suffix, implied = suffix_of(output), format_by_suffix(output)
    if name is None:
        if (
            implied is None
            and suffix not in _SAY_NOTHING
            and suffix[0].isalpha() | (suffix == "7z")
        ):
            endings = listing([f".{each}" for each in FORMATS], 20)
            raise SettingsError(f"Cannot write a .{suffix} file. The formats are {endings}.")
        return implied or FORMATS["csv"]
    if name not in FORMATS:
        raise SettingsError(f"--format takes one of {', '.join(FORMATS)}, not {name!r}.")
    foreign = suffix in _FOREIGN or (name == "shp" and implied is None)
    if foreign or implied not in (None, FORMATS[name]):
        raise SettingsError(f"--format {name} does not fit {output}. Change one of them.")
    return FORMATS[name]
