"""Open a variable of a NetCDF file, and place it by its coordinates."""

import math
import os
import re
import warnings
from contextlib import ExitStack
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, from_geo, listing
from rbftune._data.crs import parse_crs
from rbftune._data.names import is_north_first
from rbftune._io.rasters.grid import Grid
from rbftune._io.rasters.raster import Raster

_ONE_VARIABLE = re.compile(r'netcdf:"?(?P<file>.+?)"?:(?P<group>/.*/)?(?P<name>[^:/\\]+)', re.I)
# What an attribute of each axis says, by the CF conventions.
_EAST = re.compile(r"X|degrees?_?(east|E)|(grid_)?longitude|projection_x_coordinate")
_NORTH = re.compile(r"Y|degrees?_?(north|N)|(grid_)?latitude|projection_y_coordinate")


def is_netcdf(path: str) -> bool:
    if not os.path.isfile(path):
        return _ONE_VARIABLE.fullmatch(path) is not None
    with open(path, "rb") as file:
        return file.read(4).startswith((b"CDF", b"\x89HDF"))


def open_netcdf(path: str, stack: ExitStack) -> Raster:
    """`path` is a file, or netcdf:FILE:VARIABLE."""
    xarray, _ = (from_geo(name, "Reading a NetCDF file") for name in ("xarray", "netCDF4"))
    file, group, name = one.groups() if (one := _ONE_VARIABLE.fullmatch(path)) else (path, "", "")
    # Not decoded, since a valid range is stated in packed numbers. A path is never a URL.
    how = {"engine": "netcdf4", "group": group or None, "decode_cf": False}
    data = stack.enter_context(xarray.open_dataset(os.path.abspath(file), **how))
    field = data[_choose(data, file, name)]
    east, north = _dimensions(field, path)
    crs = _crs(data, field, east)
    x, y = (_knots(data[dim], crs, path) for dim in (east, north))
    band = field.isel({dim: 0 for dim in field.dims if dim not in (east, north)})
    band = band.transpose(north, east)
    return Raster(
        path,
        [file],
        crs,
        bands=field.size // band.size,
        shape=band.shape,
        span=(x.min(), x.max()),
        grid=_grid(x, y),
        locate=lambda *point: tuple(map(_position, point, (x, y))),
        window=lambda rows, columns: _decoded(band[rows, columns]),
    )


def _choose(data: Any, file: str, name: str) -> str:
    helpers = {
        each
        for own in data.variables.values()
        for key in ("bounds", "coordinates")
        for each in str(own.attrs.get(key, "")).split()
    }
    names = [key for key, own in data.data_vars.items() if own.ndim > 1 and key not in helpers]
    if name in names or (len(names) == 1 and not name):
        return name or names[0]
    if not names:
        raise DataError(f"{file} has no variable with two axes. Give a file that holds a raster.")
    fault = f"has no raster {name!r}" if name else "holds several rasters"
    raise DataError(
        f"{file} {fault}. Give one of: {listing([f'netcdf:{file}:{n}' for n in names])}."
    )


def _says(variable: Any, pattern: re.Pattern[str]) -> bool:
    keys = ("axis", "units", "standard_name")
    return any(pattern.fullmatch(str(variable.attrs.get(key))) for key in keys)


def _dimensions(field: Any, path: str) -> tuple[str, str]:
    """East and north: by their attributes, or else their names, or else the customary order."""
    found = [[dim for dim in field.dims if _says(field[dim], own)] for own in (_EAST, _NORTH)]
    north, east = field.dims[-2:]
    if all(found):
        east, north = found[0][0], found[1][0]
    elif is_north_first([east, north]):
        east, north = north, east
    if east == north or not {east, north} <= set(field.coords):
        raise DataError(
            f"{path} does not say where its cells lie. Give {east!r} and {north!r} their "
            "coordinates, or warp it to a regular grid in a GIS."
        )
    return east, north


def _crs(data: Any, field: Any, east: str) -> Any:
    if (mapping := field.attrs.get("grid_mapping")) in data.variables:
        return from_geo("pyproj", "A CRS").CRS.from_cf(data[mapping].attrs)
    in_degrees = re.fullmatch(r"degrees?_?(east|E)", str(data[east].attrs.get("units")))
    return parse_crs("EPSG:4326") if in_degrees else None


def _decoded(stored: Any) -> Array:
    """xarray unpacks and masks, but leaves out the valid range and the default fill value."""
    xarray, raw = from_geo("xarray", "NetCDF"), stored.variable.to_base_variable().compute()
    with warnings.catch_warnings(action="ignore", category=xarray.SerializationWarning):
        decoded = xarray.decode_cf(xarray.Dataset({"own": raw}), decode_times=False)["own"]
        values = np.array(decoded, dtype=np.float64)
    stated = raw.attrs.get("valid_min", -math.inf), raw.attrs.get("valid_max", math.inf)
    low, high = raw.attrs.get("valid_range", stated)
    for limit, beyond in ((low, np.less), (high, np.greater)):
        # Some archives state it in unpacked numbers, which its type gives away.
        packed = np.asarray(limit).dtype.kind == raw.dtype.kind and "_Unsigned" not in raw.attrs
        values[beyond(raw.values if packed else values, limit)] = np.nan
    if "_FillValue" not in raw.attrs and raw.dtype.itemsize > 1:
        unwritten = from_geo("netCDF4", "NetCDF").default_fillvals[raw.dtype.str[1:]]
        values[raw.values == unwritten] = np.nan
    return values


def _knots(axis: Any, crs: Any, path: str) -> Array:
    """The cells' centres, between the two outer edges."""
    centres = _decoded(axis)
    if crs and crs.is_geographic:
        centres = np.unwrap(centres, period=360)
    elif crs and axis.attrs.get("units") == "km":
        centres = centres * 1000 / crs.axis_info[0].unit_conversion_factor
    steps = np.diff(centres)
    if not (steps.size and ((steps > 0).all() or (steps < 0).all())):
        raise DataError(f"{path} needs two or more values of {axis.name!r}, in order. Sort it.")
    even = np.linspace(centres[0], centres[-1], len(centres))
    if np.abs(centres - even).max() < 0.01 * np.abs(steps).min():  # as after rounding to float32
        centres = even
    return np.r_[1.5 * centres[0] - centres[1] / 2, centres, 1.5 * centres[-1] - centres[-2] / 2]


def _position(values: Array, knots: Array) -> Array:
    count, sign = len(knots) - 2, np.sign(knots[1] - knots[0])
    cells = np.r_[0, np.arange(count) + 0.5, count]
    return np.interp(sign * values, sign * knots, cells, left=np.nan, right=np.nan)


def _grid(*axes: Array) -> Grid | None:
    if not all(np.allclose(steps := np.diff(own[1:-1]), steps[0], 1e-4, 0) for own in axes):
        return None
    corner, shape = tuple(float(own.min()) for own in axes), tuple(len(own) - 2 for own in axes)
    return Grid(corner, tuple(float(np.ptp(own)) / (len(own) - 2) for own in axes), shape)
