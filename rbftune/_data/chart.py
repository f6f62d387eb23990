"""Between the inputs and a frame's points: the way back, and the chain rule to second order."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import Array
from rbftune._core.jets import Jet
from rbftune._data.frame import RADIUS, Frame, embed


def table_of(frame: Frame, points: Array, west: float) -> Array:
    """`frame.unplace` with the labels, and with longitudes that start at `west`."""
    columns, table = frame.columns, np.nan_to_num(frame.unplace(points))
    rest = iter((points + frame.centre)[:, frame.dim :].T)
    if frame.lonlat:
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


def as_given(frame: Frame, table: Array) -> NDArray[Any]:
    """With the labels themselves in place of their numbers. Text makes it an array of objects."""
    found: NDArray[Any] = table.copy()
    for k, texts in frame.columns.labels.items():
        labels: NDArray[Any] = np.array(texts, dtype=object)
        with suppress(ValueError):
            if all(text == f"{float(text):.15g}" and text != "nan" for text in texts):
                labels = labels.astype(np.float64)
        found = found.astype(np.result_type(found, labels), copy=False)
        found[:, k] = labels[table[:, k].astype(np.intp)]
    return found


def jacobian(frame: Frame, table: Array) -> Array:
    """(rows, columns of a point, inputs)."""
    return frame.pull_back(table, np.tile(np.eye(len(frame.centre)), (len(table), 1, 1)))


def curvature(frame: Frame, table: Array) -> Array:
    """The second derivatives of `frame.place`: (rows, columns of a point, inputs, inputs)."""
    found = np.zeros((len(table), len(frame.centre), frame.inputs, frame.inputs))
    axes, X = frame.columns.axes, frame.columns.positions(table)
    if frame.warp is not None:
        curves = frame.warp.curves(embed(X, frame.lonlat) - frame.centre[: frame.dim])
        found[:, range(frame.lonlat, frame.dim), axes, axes] = curves[:, frame.lonlat :]
    if frame.lonlat:
        (lon, lat), (i, j) = np.radians(X[:, :2].T), axes[:2]
        up = embed(X, True)[:, :3] / RADIUS
        found[:, :2, i, i], found[:, :3, j, j] = -up[:, :2] / RADIUS, -up / RADIUS
        twist = np.transpose([np.sin(lon), -np.cos(lon)] * np.sin(lat)) / RADIUS
        found[:, :2, i, j] = found[:, :2, j, i] = twist
    return found


def laplacian(frame: Frame, table: Array) -> Jet:
    """In the coordinates, as an operator on points. On the globe it is Laplace-Beltrami's."""
    axes = frame.columns.axes[2 * frame.lonlat :]
    slopes = jacobian(frame, table)[:, :, axes]
    second = np.einsum("nai,nbi->abn", slopes, slopes)
    first = curvature(frame, table)[:, :, axes, axes].sum(axis=2).T
    if frame.lonlat:
        up = embed(frame.columns.positions(table), True)[:, :3].T / RADIUS
        first[:3], second[:3, :3] = -2 * up / RADIUS, np.eye(3)[:, :, None] - up * up[:, None]
    return [np.zeros((len(table), 1)), first[..., None], second[..., None]]
