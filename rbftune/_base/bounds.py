"""The range of each column. numpy reduces the columns of a tall, narrow table slowly in C order."""

import numpy as np

from rbftune._base.types import Array


def bounds(points: Array) -> tuple[Array, Array]:
    columns = np.asfortranarray(points)
    return columns.min(axis=0), columns.max(axis=0)


def extent(points: Array) -> Array:
    low, high = bounds(points)
    return high - low
