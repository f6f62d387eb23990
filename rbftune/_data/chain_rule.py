"""Between the inputs and their placed points: the way back, and the chain rule to second order."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import Array
from rbftune._core.derivatives import Derivatives
from rbftune._data.dates import as_dates
from rbftune._data.input_space import RADIUS, InputSpace, embed


def table_of(space: InputSpace, points: Array, west: float) -> Array:
    """`space.unplace` with the labels, and with longitudes that start at `west`."""
    columns, table = space.columns, np.nan_to_num(space.unplace(points))
    rest = iter((points + space.centre)[:, space.dim :].T)
    if space.lonlat:
        lon = table[:, columns.axes[0]]
        lon += 360 * np.ceil((west - lon) / 360 - 1e-9)
    for k in columns.categories:
        table[:, k] = next(rest)
    for k in columns.drift:
        if k not in columns.labels:
            next(rest)
        for code in range(1, len(columns.labels.get(k, ()))):
            table[:, k] += code * next(rest).round()
    return table


def as_given(space: InputSpace, table: Array) -> NDArray[Any]:
    """With labels and dates in place of their numbers. Text or dates make it of objects."""
    found: NDArray[Any] = table.copy()
    for k, texts in space.columns.labels.items():
        labels: NDArray[Any] = np.array(texts, dtype=object)
        with suppress(ValueError):
            if all(text == f"{float(text):.15g}" and text != "nan" for text in texts):
                labels = labels.astype(np.float64)
        found = found.astype(np.result_type(found, labels), copy=False)
        found[:, k] = labels[table[:, k].astype(np.intp)]
    for k in space.columns.dates:
        (found := found.astype(object))[:, k] = as_dates(table[:, k])
    return found


def jacobian(space: InputSpace, table: Array) -> Array:
    """(rows, columns of a point, inputs)."""
    return space.pull_back(table, np.tile(np.eye(len(space.centre)), (len(table), 1, 1)))


def curvature(space: InputSpace, table: Array) -> Array:
    """The second derivatives of `space.place`: (rows, columns of a point, inputs, inputs)."""
    found = np.zeros((len(table), len(space.centre), space.inputs, space.inputs))
    axes, X = space.columns.axes, space.columns.positions(table)
    if space.warp is not None:
        curves = space.warp.curves(embed(X, space.lonlat) - space.centre[: space.dim])
        found[:, range(space.lonlat, space.dim), axes, axes] = curves[:, space.lonlat :]
    if space.lonlat:
        (lon, lat), (i, j) = np.radians(X[:, :2].T), axes[:2]
        up = embed(X, True)[:, :3] / RADIUS
        found[:, :2, i, i], found[:, :3, j, j] = -up[:, :2] / RADIUS, -up / RADIUS
        twist = np.transpose([np.sin(lon), -np.cos(lon)] * np.sin(lat)) / RADIUS
        found[:, :2, i, j] = found[:, :2, j, i] = twist
    return found


def laplacian(space: InputSpace, table: Array) -> Derivatives:
    """In the coordinates, as an operator on points. On the globe it is Laplace-Beltrami's."""
    axes = space.columns.axes[2 * space.lonlat :]
    slopes = jacobian(space, table)[:, :, axes]
    second = np.einsum("nai,nbi->abn", slopes, slopes)
    first = curvature(space, table)[:, :, axes, axes].sum(axis=2).T
    if space.lonlat:
        up = embed(space.columns.positions(table), True)[:, :3].T / RADIUS
        first[:3], second[:3, :3] = -2 * up / RADIUS, np.eye(3)[:, :, None] - up * up[:, None]
    return [np.zeros((len(table), 1)), first[..., None], second[..., None]]
