"""From the user's coordinates to the centred space in which distances are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, name_rows
from rbftune._core import Trend
from rbftune._data.arrays import in_order
from rbftune._data.columns import Columns
from rbftune._data.crs import parse_crs
from rbftune._data.geometry import geometry_of, with_coordinates
from rbftune._data.names import is_north_first, named_pair
from rbftune._data.warp import Warp

RADIUS = 180 / np.pi  # on this sphere a short chord measures degrees


def require_on_globe(X: Array) -> None:
    if X.shape[1] < 2:
        raise DataError(
            f'coordinates="lonlat" needs two columns, longitude and latitude, not {X.shape[1]}.'
        )
    if (bad := np.flatnonzero((np.abs(X[:, :2]) > (720, 90)).any(axis=1))).size:
        raise DataError(
            f"The longitude or latitude in {name_rows(bad)} is off the globe. "
            "Give degrees, with longitude first and latitude (-90 to 90) second."
        )


def embed(X: Array, lonlat: bool) -> Array:
    """X itself, or longitudes and latitudes as points in space, before any further axes."""
    if not lonlat:
        return X
    lon, lat = np.radians(X[:, 0] % 360), np.radians(X[:, 1])
    ring = np.where(np.abs(X[:, 1]) == 90, 0, np.cos(lat))
    globe = RADIUS * np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])
    return np.hstack([globe, X[:, 2:]])


@dataclass(frozen=True)
class InputSpace:
    """Centring keeps map coordinates in the millions from costing digits."""

    centre: Array  # of every column of a point; zero for labels
    lonlat: bool
    columns: Columns
    warp: Warp | None = None
    crs: str | None = None  # of the inputs `east_north`

    @property
    def inputs(self) -> int:
        return self.columns.count

    @property
    def axes(self) -> int:
        """How many inputs are coordinates."""
        return len(self.columns.axes)

    @property
    def dim(self) -> int:
        """How many columns a position has."""
        return self.axes + self.lonlat

    def trend(self, degree: int) -> Trend:
        return Trend(degree, self.dim, len(self.columns.drift_terms))

    @property
    def system(self) -> Any:
        """pyproj's. Longitudes and latitudes with none stated are taken for WGS 84."""
        return parse_crs(self.crs or "EPSG:4326") if self.crs or self.lonlat else None

    def east_north(self, names: Sequence[str] | None) -> list[int]:
        """The inputs that a map runs along: those so named, or else the first two."""
        axes = [k for k in self.columns.axes if k not in self.columns.dates]
        if not names or self.lonlat:
            return axes[:2]
        turned = (1, 0) if is_north_first([names[k] for k in axes[:2]]) else (0, 1)[: len(axes)]
        return [axes[k] for k in named_pair([names[k] for k in axes]) or turned]

    def read(self, role: str, given: Any, names: tuple[str, ...] | None) -> Array:
        """As `checked`, with a data frame's columns found by these names."""
        if geometry_of(given) is not None and len(axes := self.east_north(names)) == 2:
            # Where the model has no CRS, its own columns are surer than a geometry.
            named = names and {*names} <= {*getattr(given, "columns", ())}
            if self.crs or self.lonlat or not named:
                given = with_coordinates(
                    given, self.system, role, [names[k] for k in axes] if names else ()
                )
                given = given if names or self.inputs > 2 else given.take([0, 1])
        return self.checked(role, in_order(given, names, role))

    def checked(self, role: str, given: Any) -> Array:
        """New points as a table."""
        table, flat = self.columns.table(role, given)
        if table.shape[1] != self.inputs:
            hint = " For a single point, pass [point]." if flat else ""
            raise DataError(
                f"The model takes {self.inputs} columns, but {role} has {table.shape[1]}. "
                f"Give one row for each point.{hint}"
            )
        if self.lonlat:
            require_on_globe(self.columns.positions(table))
        return table

    def place(self, table: Array) -> Array:
        points = as_points(table, self.columns, self.lonlat) - self.centre
        return points if self.warp is None else self.warp(points)

    def unplace(self, points: Array) -> Array:
        """Placed points as a table again, with NaN for labels and for a pole's longitude."""
        columns = self.columns
        points = (points if self.warp is None else self.warp.undo(points)) + self.centre
        table = np.full((len(points), columns.count), np.nan)
        table[:, columns.axes] = points[:, self.dim - self.axes : self.dim]
        if self.lonlat:
            x, y, z = points[:, :3].T
            ring = np.hypot(x, y)
            lon, lat = np.where(ring > 1e-9, np.arctan2(y, x), np.nan), np.arctan2(z, ring)
            table[:, columns.axes[:2]] = np.degrees(np.column_stack([lon, lat]))
        for term, k in enumerate(columns.drift_terms, -len(columns.drift_terms)):
            if k not in columns.labels:
                table[:, k] = points[:, term]
        return table

    def onto_globe(self, points: Array) -> Array:
        """The nearest placed points that inputs can give."""
        if not self.lonlat:
            return points
        around = points[:, :3] + self.centre[:3]
        globe = RADIUS * around / np.linalg.norm(around, axis=1, keepdims=True) - self.centre[:3]
        return np.hstack([globe, points[:, 3:]])

    def pull_back(self, table: Array, slopes: Array) -> Array:
        """Turn slopes (n, m, columns of a point) into slopes in the inputs. A label has none."""
        columns, own = self.columns, slopes[:, :, : self.dim]
        X = columns.positions(table)
        if self.warp is not None:
            own = own * self.warp.slopes(embed(X, self.lonlat) - self.centre[: self.dim])[:, None]
        if self.lonlat:
            lon, lat = np.radians(X[:, :2].T)
            east = np.cos(lat) * np.array([-np.sin(lon), np.cos(lon), 0 * lon])
            north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
            turned = np.einsum("nma,ian->nmi", own[:, :, :3], np.array([east, north]))
            own = np.concatenate([turned, own[:, :, 3:]], axis=2)
        found = np.zeros((*slopes.shape[:2], columns.count))
        found[:, :, columns.axes] = own
        for term, k in enumerate(columns.drift_terms, -len(columns.drift_terms)):
            found[:, :, k] = 0 if k in columns.labels else slopes[:, :, term]
        return found


def as_points(table: Array, columns: Columns, lonlat: bool) -> Array:
    positions, others = embed(columns.positions(table), lonlat), columns.others(table)
    return np.hstack([positions, *others]) if others else positions
