"""The points of a GeoDataFrame or a GeoSeries, as two columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, from_geo, name_rows
from rbftune._data.crs import converter, crs_name
from rbftune._data.named import Named, as_named


def geometry_of(given: Any) -> Any:
    """A GeoSeries, or None for what has none."""
    own = given if str(getattr(given, "dtype", "")) == "geometry" else None
    own = getattr(given, "geometry", None) if hasattr(type(given), "to_crs") else own
    return own if hasattr(own, "crs") else None


def coordinate_names(crs: Any) -> list[str]:
    return ["lon", "lat"] if crs is not None and crs.is_geographic else ["x", "y"]


def coordinates_of(shapes: Any, role: str) -> Array:
    """(n, 3) of shapely's points, with NaN for what they lack."""
    shapely = from_geo("shapely", "A geometry")
    found, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if (wrong := np.flatnonzero(np.bincount(rows, minlength=len(shapes)) > 1)).size:
        raise DataError(
            f"{role} has a {shapes[wrong[0]].geom_type} in {name_rows(wrong)}, where a single "
            "point is needed. Take their centroids or vertices first."
        )
    points = np.full((len(shapes), 3), np.nan)
    points[rows] = found
    return points


def reprojected(points: Array, source: Any, target: Any, role: str) -> Array:
    found = converter(source, target, role)(points)
    if (lost := np.flatnonzero(np.isnan(found[:, 0]) & ~np.isnan(points).any(axis=1))).size:
        raise DataError(
            f"In {role}, {crs_name(target)} cannot hold the point in {name_rows(lost)}. Check that "
            f"its coordinates are in {crs_name(source)}, with east first."
        )
    return found


def with_coordinates(X: Any, crs: Any, role: str, names: Sequence[str] = ()) -> Any:
    """The coordinates in `crs`, under these `names`, and then the other columns.

    A column that repeats a coordinate, or has its name, is left out.
    """
    if (geometry := geometry_of(X)) is None:
        return X
    given = coordinates_of(np.asarray(geometry), role)[:, :2]
    points = reprojected(given, geometry.crs, crs, role)
    others = as_named(X.select_dtypes(exclude="geometry")) if X.ndim > 1 else None
    pairs = list(zip(others.names, others.columns, strict=True)) if others else []
    if not names:
        twins = [
            next((name for name, own in pairs if np.array_equal(own, axis)), None)
            for axis in given.T
        ]
        pairs = [(name, own) for name, own in pairs if name not in twins]
        kept = None not in twins and points is given
        names = list(map(str, twins)) if kept else coordinate_names(crs or geometry.crs)
    pairs = [*zip(names, points.T, strict=True), *(own for own in pairs if own[0] not in names)]
    return Named([name for name, _ in pairs], [own for _, own in pairs])
