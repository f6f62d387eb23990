"""Coordinate reference systems, as pyproj's `CRS`. None stands for one that is not stated."""

from contextlib import suppress
from typing import Any

from rbftune._base import SettingsError
from rbftune._model.grids import from_geo


def parse_crs(text: str) -> Any:
    pyproj = from_geo("pyproj", "A CRS")
    try:
        return pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise SettingsError(
            f"--crs {text!r} is unknown. Give a code such as EPSG:32633, or WKT."
        ) from None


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
