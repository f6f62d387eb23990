"""The shapes of arrays that the loops take."""

from math import prod

import numpy as np

from rbftune._base import Array

LANES = 8  # doubles in a vector


def aligned(*shape: int) -> Array:
    """Memory in which no vector straddles two lines of the cache."""
    spare = np.empty((size := prod(shape)) + LANES)
    start = -spare.__array_interface__["data"][0] // 8 % LANES
    return spare[start : start + size].reshape(shape)


def side_for(size: int) -> int:
    """An odd number of vectors, so that a column's entries spread over the cache."""
    return (-(-int(size) // LANES) | 1) * LANES
