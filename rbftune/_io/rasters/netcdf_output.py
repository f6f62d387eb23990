"""Write a NetCDF file by the CF conventions, with a variable for each layer."""

import errno
import math
import re
from pathlib import Path
from typing import Any

from rbftune._base import RELEASE, from_geo
from rbftune._data.crs import cf_attributes
from rbftune._io.rasters.grid import Map


def write_netcdf(path: Path, map: Map) -> list[str]:
    netcdf, xarray = (from_geo(name, "A NetCDF file") for name in ("netCDF4", "xarray"))
    *names, mapping = _legal([*map.axes, *map.layers, "crs"])
    axes, layers = names[: len(map.axes)], names[len(map.axes) :]
    about = {"Conventions": "CF-1.8", "source": f"rbftune {RELEASE}"}
    outline = xarray.Dataset(_coordinates(map, axes, mapping), attrs=about)
    try:
        outline.to_netcdf(path, engine="netcdf4", encoding={k: {"_FillValue": None} for k in axes})
        # xarray would need all the cells at once, and a map may be larger than memory.
        with netcdf.Dataset(path, "a") as file:
            _add_layers(file, map, axes, layers, mapping)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(errno.EIO, f"{error}. The disk may be full") from error
    return []


def _coordinates(map: Map, axes: list[str], mapping: str) -> dict[str, Any]:
    """The variables that place the cells, as xarray takes them."""
    plain = [{"axis": letter} for letter in "XY"] * (len(axes) == 2)
    projection, stated = cf_attributes(map.crs) if map.crs else ({}, plain)
    found: dict[str, Any] = {}
    for k, name in enumerate(axes):
        about = stated[k] if k < len(stated) else {}
        found[name] = name, map.grid.centres(k), about | {"long_name": map.axes[k]}
    if map.crs:
        if len(axes) == 2:  # GDAL's, for a map of one row. With more, rows run from south to north.
            projection["GeoTransform"] = " ".join(repr(float(n)) for n in map.grid.geotransform)
        found[mapping] = (), 0, projection
    return found


def _add_layers(file: Any, map: Map, axes: list[str], layers: list[str], mapping: str) -> None:
    # A chunk for each block, so that each is compressed once.
    chunk = [cells.stop for cells in next(map.grid.blocks()).box]
    storage = {"fill_value": math.nan, "zlib": True, "complevel": 1, "chunksizes": chunk}
    for name, layer in zip(layers, map.layers, strict=True):
        variable = file.createVariable(name, "f8", axes[::-1], **storage)
        variable.setncatts({"long_name": layer} | ({"grid_mapping": mapping} if map.crs else {}))
        if map.crs:  # so that xarray takes it for a coordinate, not for data
            variable.coordinates = mapping
    for box, values in map.arrays():
        for name, own in zip(layers, values, strict=True):
            file[name][box] = own


def _legal(names: list[str]) -> list[str]:
    """Distinct names of letters, digits and underscores."""
    found: list[str] = []
    for name in names:
        name = re.sub(r"\W+", "_", name.replace("_-", "_minus_")).strip("_") or "unnamed"
        while name in found:
            name += "_"
        found.append(name)
    return found
