"""Polygons: which are sound, which points they hold, and points that cover one evenly."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rbftune._base import Array, Mask, from_geo
from rbftune._core.folds import spans

_MOST_STRIPS = 500


def _shapely() -> Any:
    return from_geo("shapely", "A polygon")


def parts_of(shape: Any) -> Any:
    """The polygons in a geometry, or in an array of them."""
    shapely = _shapely()
    parts = shapely.get_parts(shapely.get_parts(shape))  # a collection may hold multipolygons
    return parts[(shapely.get_type_id(parts) == 3) & ~shapely.is_empty(parts)]


def fault_of(shape: Any) -> str | None:
    """Why it has no area to average over, if it has none."""
    if shape is None or shape.is_empty:
        return "has no geometry, or an empty or unreadable one"
    if not len(parts_of(shape)):
        return f"is a {shape.geom_type}, and no polygon"
    with np.errstate(all="ignore"):
        return None if shape.is_valid else f"is broken ({_shapely().is_valid_reason(shape)})"


class Outline:
    """The area that any of some polygons cover. Broken ones are mended as a GIS would."""

    def __init__(self, shapes: Any, in_degrees: bool) -> None:
        shapely, self._in_degrees = _shapely(), in_degrees
        with np.errstate(all="ignore"):
            parts = parts_of(shapely.make_valid(parts_of(shapes)))
            self.area = shapely.union_all(_in_one_piece(parts) if in_degrees else parts)
        shapely.prepare(self.area)

    def holds(self, points: Array) -> Mask:
        x, y = points.T
        if self._in_degrees:  # longitudes start at −180 in some files, and at 0 in others
            x = (west := self.area.bounds[0]) + (x - west) % 360
        return np.asarray(_shapely().intersects_xy(self.area, x, y))

    def extent(self, convert: Callable[[Array], Array]) -> Array:
        """(2, 2), in another system, where its straight sides may curve."""
        west, south, east, north = self.area.bounds
        dense = _shapely().segmentize(self.area, max(east - west, north - south) / 200)
        points = convert(_shapely().get_coordinates(dense))
        return np.column_stack([np.fmin.reduce(points), np.fmax.reduce(points)])


def _in_one_piece(parts: Any) -> Any:
    """Those that were split at ±180° side by side again."""
    shapely = _shapely()
    moved = shapely.transform(parts, lambda own: np.add(own, [360, 0]))
    edges = shapely.bounds(parts)
    moved = np.where(edges[:, 2] < 0, moved, parts)
    if len(parts) and np.ptp(shapely.bounds(moved)[:, ::2]) < np.ptp(edges[:, ::2]) - 30:
        return moved
    return parts


def covering(shape: Any, count: int) -> tuple[Array, Array]:
    """The centroids and areas of about so many pieces of a sound polygon.

    It is cut into level strips, and those into cells, so a sliver or an islet gets its share too.
    """
    shapely, parts = _shapely(), parts_of(shape)
    area, found = shapely.area(parts).sum() / count, []
    shapely.prepare(parts)
    for part in parts:
        west, south, east, north = part.bounds
        least = 1 + part.area / area / np.sqrt(count)  # or a flat one would get one strip
        many = int(min(max((north - south) / np.sqrt(area), least), _MOST_STRIPS))
        levels = np.linspace(south, north, many + 1)
        strips = parts_of(part.intersection(shapely.box(west, levels[:-1], east, levels[1:])))
        counts = np.ceil(shapely.area(strips) / area).astype(np.intp)
        left, low, right, high = np.repeat(shapely.bounds(strips), counts, axis=0).T
        widths = (right - left) / np.repeat(counts, counts)
        left = left + spans(0 * counts, counts) * widths
        cells = shapely.box(left, low, left + widths, high)
        cut = ~shapely.contains_properly(part, cells)
        cells[cut] = shapely.intersection(np.repeat(strips, counts)[cut], cells[cut])
        found.append(cells[shapely.area(cells) > 0])
    pieces = np.concatenate(found)
    return shapely.get_coordinates(shapely.centroid(pieces)), shapely.area(pieces)


def area_scales(points: Array, crs: Any) -> Array:
    """The ground's area under a unit of the map's, up to one factor."""
    if crs is not None and crs.is_geographic:
        return np.cos(np.radians(points[:, 1]))
    if crs is None or not crs.is_projected:
        return np.ones(len(points))
    projection = from_geo("pyproj", "A CRS").Proj(crs)
    scales = projection.get_factors(*projection(*points.T, inverse=True)).areal_scale
    return 1 / scales if np.isfinite(scales).all() else np.ones(len(points))
