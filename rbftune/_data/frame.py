"""From the user's coordinates to the centred space in which distances are taken."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, name_rows, spell
from rbftune._data.arrays import as_table

RADIUS = 180 / np.pi  # on this sphere a short chord measures degrees


def is_north_first(names: Sequence[str] | None) -> bool:
    """Whether two columns are named like latitude then longitude, or like y then x."""
    if names is None or len(names) != 2:
        return False
    # Words, also those of decimalLatitude or LAT_DD.
    first, second = ({w.lower() for w in re.findall("[A-Z]?[a-z]+|[A-Z]+", n)} for n in names)
    north = {"lat", "latitude", "north", "northing", "y"}
    east = {"lon", "long", "lng", "longitude", "east", "easting", "x"}
    return bool(first & north and second & east and not (first & east or second & north))


def require_on_globe(X: Array) -> None:
    if X.shape[1] != 2:
        raise DataError(
            f"{spell(coordinates='lonlat')} needs two columns, longitude and latitude, "
            f"not {X.shape[1]}."
        )
    if (bad := np.flatnonzero((np.abs(X) > (720, 90)).any(axis=1))).size:
        raise DataError(
            f"The longitude or latitude in {name_rows(bad)} is off the globe. "
            "Give degrees, with longitude first and latitude (-90 to 90) second."
        )


def embed(X: Array, lonlat: bool) -> Array:
    """X itself, or longitudes and latitudes as points in space."""
    if not lonlat:
        return X
    lon, lat = np.radians(X[:, 0] % 360), np.radians(X[:, 1])
    ring = np.where(np.abs(X[:, 1]) == 90, 0, np.cos(lat))
    return RADIUS * np.column_stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(lat)])


@dataclass(frozen=True)
class Frame:
    """Centring keeps map coordinates in the millions from costing digits."""

    centre: Array
    lonlat: bool

    @property
    def inputs(self) -> int:
        return 2 if self.lonlat else len(self.centre)

    def checked(self, role: str, given: Any) -> Array:
        """New points as a table."""
        table, flat = as_table(role, given)
        if table.shape[1] != self.inputs:
            hint = " For a single point, pass [point]." if flat else ""
            raise DataError(
                f"The model takes {self.inputs} columns, but {role} has {table.shape[1]}. "
                f"Give one row for each point.{hint}"
            )
        if self.lonlat:
            require_on_globe(table)
        return table

    def place(self, X: Array) -> Array:
        return embed(X, self.lonlat) - self.centre

    def onto_globe(self, points: Array) -> Array:
        """The nearest placed points that inputs can give."""
        if not self.lonlat:
            return points
        around = points + self.centre
        return RADIUS * around / np.linalg.norm(around, axis=1, keepdims=True) - self.centre

    def pull_back(self, X: Array, slopes: Array) -> Array:
        """Turn slopes (n, m, axes) in the centred space into slopes in the user's inputs."""
        if not self.lonlat:
            return slopes
        lon, lat = np.radians(X.T)
        east = np.cos(lat) * np.array([-np.sin(lon), np.cos(lon), 0 * lon])
        north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
        return np.einsum("nma,ian->nmi", slopes, np.array([east, north]))
