"""Write a NetCDF file by the CF conventions, with a variable for each layer."""

import errno
import math
import re
import tempfile
from pathlib import Path
from typing import Any

from rbftune._base import RELEASE
from rbftune._io.rasters.grid import Map
from rbftune._model.grids import from_geo


def write_netcdf(path: Path, map: Map) -> list[str]:
    netcdf = from_geo("netCDF4", "A NetCDF file")
    try:
        with netcdf.Dataset(path, "w") as file:
            _fill(file, map)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(errno.EIO, f"{error}. The disk may be full") from error
    return []


def _fill(file: Any, map: Map) -> None:
    file.setncatts({"Conventions": "CF-1.8", "source": f"rbftune {RELEASE}"})
    count = len(map.axes)
    *names, mapping = _legal([*map.axes, *map.layers, "crs"])
    about = [{"axis": "X"}, {"axis": "Y"}] if count == 2 else [{}] * count
    if map.crs:
        about[0], about[1], projection = _in_cf_terms(map)
        file.createVariable(mapping, "i4").setncatts(projection)
        file[mapping].assignValue(0)
    for axis, name in enumerate(names[:count]):
        file.createDimension(name, map.grid.shape[axis])
        variable = file.createVariable(name, "f8", [name])
        variable.setncatts(about[axis] | {"long_name": map.axes[axis]})
        variable[:] = map.grid.centres(axis)
    # A chunk for each block, so that each is compressed once.
    chunk = [cells.stop for cells in next(map.grid.blocks()).box]
    storage = {"fill_value": math.nan, "zlib": True, "complevel": 1, "chunksizes": chunk}
    for name, layer in zip(names[count:], map.layers, strict=True):
        variable = file.createVariable(name, "f8", names[:count][::-1], **storage)
        variable.setncatts({"long_name": layer} | ({"grid_mapping": mapping} if map.crs else {}))
        if map.crs:  # so that xarray takes it for a coordinate, not for data
            variable.coordinates = mapping
    for box, values in map.arrays():
        for name, own in zip(names[count:], values, strict=True):
            file[name][box] = own


def _legal(names: list[str]) -> list[str]:
    """Distinct names of letters, digits and underscores."""
    found: list[str] = []
    for name in names:
        name = re.sub(r"\W+", "_", name).strip("_") or "unnamed"
        while name in found:
            name += "_"
        found.append(name)
    return found


def _in_cf_terms(map: Map) -> list[dict[str, Any]]:
    """The attributes of x, of y and of the grid mapping, as GDAL writes them for one cell."""
    rasterio, netcdf = (from_geo(name, "A CRS") for name in ("rasterio", "netCDF4"))
    copy = from_geo("rasterio.shutil", "A CRS").copy
    place = {"crs": map.crs, "transform": rasterio.Affine(2, 0, 2, 0, -2, 2)}
    with tempfile.TemporaryDirectory() as folder:
        with rasterio.open("", "w+", "MEM", 1, 1, 1, dtype="float64", **place) as cell:
            copy(cell, path := Path(folder, "cell.nc"), driver="netCDF")
        with netcdf.Dataset(path) as file:
            band = file["Band1"]
            y, x = (vars(file[name]) for name in band.dimensions)
            projection = vars(file[band.grid_mapping]) if "grid_mapping" in vars(band) else {}
    wkt, position = map.crs.to_wkt(), " ".join(repr(float(n)) for n in map.grid.geotransform)
    projection |= {"crs_wkt": wkt, "spatial_ref": wkt}
    if len(map.axes) == 2:  # with more, the rows run from south to north
        projection["GeoTransform"] = position
    return [x | {"axis": "X"}, y | {"axis": "Y"}, projection]
