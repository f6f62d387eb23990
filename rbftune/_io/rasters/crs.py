"""Coordinate reference systems, as pyproj's `CRS`. None stands for one that is not stated."""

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
    one, other = one.to_2d(), other.to_2d()
    if one.equals(other, ignore_axis_order=True):
        return True
    # ESRI's spelling of a national grid may not equal EPSG's, but is identified as it.
    return (code := one.to_epsg()) is not None and code == other.to_epsg()


def crs_name(crs: Any) -> str:
    return ":".join(crs.to_authority() or ()) or repr(crs.name)
