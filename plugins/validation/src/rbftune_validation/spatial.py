"""Folds that keep a scored row away from the rows that predict it."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.spatial import KDTree

import rbftune

Array = NDArray[np.float64]
Index = NDArray[np.intp]


class BufferedLoocv(rbftune.CVScheme):
    """Score each row, or each group, without any row that lies within a radius of it.

    Attributes:
        radius: In the units of X. Take the distance at which the model will have to predict.
        lonlat: Whether X is longitude and latitude, and `radius` an arc, all in degrees.
    """

    name = "buffered_loocv"
    radius: PositiveFloat
    lonlat: bool = False

    def folds(self, X: Array, groups: Index | None) -> list[rbftune.Fold]:
        labels = np.arange(len(X)) if groups is None else groups
        return _buffered(X, labels, self.radius, self.lonlat)


class SpatialBlocks(rbftune.CVScheme):
    """Leave out compact blocks of about equal count, cut each time across the widest axis.

    Attributes:
        k: The number of blocks. A group goes whole to the block that holds its centre.
        radius: Also omit the rows within this distance of a block's rows.
        lonlat: Whether X is longitude and latitude, and `radius` an arc, all in degrees.
    """

    name = "spatial_blocks"
    k: Annotated[int, Field(ge=2)] = 16
    radius: NonNegativeFloat = 0.0
    lonlat: bool = False

    def folds(self, X: Array, groups: Index | None) -> list[rbftune.Fold]:
        labels = np.arange(len(X)) if groups is None else groups
        sizes = np.bincount(labels)
        if self.k > len(sizes):
            units = "distinct points" if groups is None else "groups"
            raise rbftune.SettingsError(
                f"k={self.k} is more than the {len(sizes)} {units}. Lower k."
            )
        points = _on_sphere(X) if self.lonlat else X
        centres = np.column_stack([np.bincount(labels, axis) / sizes for axis in points.T])
        block = np.empty(len(sizes), dtype=np.intp)
        for number, members in enumerate(_cut(centres, np.arange(len(sizes)), self.k)):
            block[members] = number
        return _buffered(X, block[labels], self.radius, self.lonlat)


def _cut(points: Array, rows: Index, k: int) -> list[Index]:
    if k == 1:
        return [rows]
    widest = np.ptp(points[rows], axis=0).argmax()
    rows, half = rows[np.argsort(points[rows, widest], kind="stable")], k // 2
    split = len(rows) * half // k
    return _cut(points, rows[:split], half) + _cut(points, rows[split:], k - half)


def _buffered(X: Array, labels: Index, radius: float, lonlat: bool) -> list[rbftune.Fold]:
    """One fold for each label, which also omits the rows near its own."""
    tests = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    if radius == 0:
        return [rbftune.Fold(test) for test in tests]
    if lonlat:
        X, radius = _on_sphere(X), 2 * np.sin(np.radians(min(radius, 180)) / 2)
    tree = KDTree(X)
    return [
        rbftune.Fold(test, omit=np.concatenate(tree.query_ball_point(X[test], radius)))
        for test in tests
    ]


def _on_sphere(X: Array) -> Array:
    if X.shape[1] != 2:
        raise rbftune.SettingsError(
            f"lonlat needs two columns, longitude and latitude, and X has {X.shape[1]}."
        )
    lon, lat = np.radians(X.T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
