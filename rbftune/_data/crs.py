"""Coordinate reference systems, as pyproj's `CRS`. None stands for one that is not stated."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, from_geo

METRES_PER_DEGREE = 111_195.0  # of a great circle


def parse_crs(given: Any) -> Any:
    """Anything that pyproj reads."""
    return _parsed(given if isinstance(given, str) else str(getattr(given, "srs", given)))


@lru_cache(maxsize=32)
def _parsed(text: str) -> Any:
    pyproj = from_geo("pyproj", "A CRS")
    try:
        return pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise SettingsError(
            f"The CRS {text[:80]!r} is unknown. Give a code such as EPSG:32633, or WKT."
        ) from None


@lru_cache(maxsize=32)
def crs_text(crs: Any) -> str:
    """As a setting holds it: its code if it has one."""
    if not (crs.is_geographic or crs.is_projected or crs.is_engineering):
        raise SettingsError(f"{crs_name(crs)} is no system of a map. Give that of x and y.")
    if crs.is_geographic and crs.axis_info[0].unit_name != "degree":
        raise SettingsError(f"{crs_name(crs)} is not in degrees. Reproject the points first.")
    return code_or_wkt(crs)


def code_or_wkt(crs: Any) -> str:
    return ":".join(crs.to_authority(min_confidence=100) or ()) or str(crs.to_wkt())


def converter(source: Any, target: Any, whose: str) -> Callable[[Array], Array]:
    """Of points (n, 2), with east first. One that the target cannot hold becomes NaN."""
    if same_crs(source, target):
        return np.asarray
    pyproj = from_geo("pyproj", "Reprojecting")
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise DataError(
            f"{crs_name(source)} cannot be converted to {crs_name(target)}, as {whose} would "
            "need. Give it its true CRS in a GIS."
        ) from None

    def convert(points: Array) -> Array:
        # A second point, or pyproj would take an array of one for a number.
        found = np.column_stack(transformer.transform(*np.vstack([points, [0, 0]]).T))[:-1]
        return np.where(np.isfinite(found).all(axis=1, keepdims=True), found, np.nan)

    return convert


def cf_attributes(crs: Any) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """By the CF conventions: those of the grid mapping, and those of the axes east and north."""
    stated = {own.get("axis"): own for own in crs.cs_to_cf()}
    with warnings.catch_warnings(action="ignore"):  # what CF has no name for is in the WKT
        return crs.to_cf(), [stated.get(letter, {}) | {"axis": letter} for letter in "XY"]


def same_crs(one: Any, other: Any) -> bool:
    """One that is not stated fits any. A vertical datum and the order of the axes do not count."""
    if one is None or other is None:
        return True
    one, other = (own.source_crs if own.is_bound else own for own in (one.to_2d(), other.to_2d()))
    # GDAL and pyproj each bring a register, and a code's definition may differ between editions.
    codes = [own.to_json_dict().get("id") for own in (one, other)]
    if (codes[0] and codes[0] == codes[1]) or one.equals(other, ignore_axis_order=True):
        return True
    # pyproj heeds the order of projected axes even so, and ESRI's spellings put east first.
    pyproj = from_geo("pyproj", "A CRS")
    with suppress(pyproj.exceptions.ProjError):  # a system that it cannot convert
        if pyproj.Transformer.from_crs(one, other, always_xy=True).name == "noop":
            return one.geodetic_crs.equals(other.geodetic_crs, ignore_axis_order=True)
    return False


def crs_name(crs: Any) -> str:
    return ":".join(crs.to_authority() or ()) or repr(crs.name)
