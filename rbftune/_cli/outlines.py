"""A file of polygons, beside a model."""

from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Mask, SettingsError, from_geo
from rbftune._cli.failures import about
from rbftune._cli.systems import require_near
from rbftune._data.crs import converter
from rbftune._io.vectors.layer import Layer, read_layer
from rbftune._io.vectors.polygons import Outline, fault_of, parts_of
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits


def read_polygons(path: str, fit: Fits, own: Any) -> tuple[Layer, Any]:
    """With the CRS to take them in. If they or the model have none, that is the model's `own`."""
    if len(axes := fit.space.east_north(fit.inputs)) < 2:
        raise SettingsError("Polygons need a model of two coordinates, and this has one.")
    with about(path):
        layer = read_layer(path, "Polygon")
        if not len(parts := parts_of(layer.shapes)):
            raise DataError("The file has no polygon. Give one of areas, not of points or lines.")
        if own is None or layer.crs is None:
            edges = from_geo("shapely", "A polygon").total_bounds(parts).reshape(2, 2).T
            remedy = "Give the file its CRS in a GIS." if own else "Give --crs, that of the model."
            if not fit.space.lonlat or np.abs(edges).max() > 720:
                require_near("It", edges, extent_of(fit)[axes], remedy)
    return layer, own and (layer.crs or own)


class Clip:
    """Tells which rows of a model's table lie inside."""

    def __init__(self, path: str, fit: Fits, own: Any) -> None:
        self.layer, self._crs = read_polygons(path, fit, own)
        self._outline = Outline(self.layer.shapes, bool(self._crs and self._crs.is_geographic))
        if self._outline.area.is_empty:
            raise DataError(f"{path}: Its polygons have no area. Mend them in a GIS.")
        self._axes = fit.space.east_north(fit.inputs)
        self._convert = converter(own, self._crs, path)
        faults = [
            (k, fault) for k, own in enumerate(self.layer.shapes, 1) if (fault := fault_of(own))
        ]
        self.notes = [
            f"In {path}, feature {k} {fault}. Only the area that it encloses counts."
            for k, fault in faults[:3]
        ]

    def __call__(self, table: Array) -> Mask:
        return self._outline.holds(self._convert(table[:, self._axes]))

    def extent(self, crs: Any) -> Array:
        """(2, 2), with east first."""
        return self._outline.extent(converter(self._crs, crs, self.layer.path))
