"""Small radial systems, from a flat list with each pair of points once.

A small matrix is a single tile, of which half would be wasted, and patches make thousands.
"""

from functools import lru_cache

import numpy as np
from scipy.spatial.distance import pdist

from rbftune._base.types import Array, Mask

PAIRED_SIZES = range(40, 220)  # below, the calls cost more than they save; above, tiles pay


@lru_cache(maxsize=len(PAIRED_SIZES))
def _above(n: int) -> Mask:
    return np.triu(np.ones((n, n), dtype=bool), 1)


def pair_distances(points: Array) -> Array:
    """The distances above the diagonal, row by row, and then a zero for the diagonal."""
    distances = np.zeros(len(points) * (len(points) - 1) // 2 + 1)
    pdist(points, out=distances[:-1])
    return distances


def upper_triangle(values: Array, n: int) -> Array:
    """Values in the order of `pair_distances` as a matrix, with zeros below the diagonal."""
    upper = np.zeros((n, n))
    upper[_above(n)] = values[:-1]
    upper.ravel()[:: n + 1] = values[-1]
    return upper


def pair_values(upper: Array) -> Array:
    """The entries above the diagonal in the order of `pair_distances`, and then a zero."""
    return np.append(upper[_above(len(upper))], 0.0)


def pair_pull(points: Array, weights: Array) -> Array:
    """Σ_j w_ij (x_i − x_j) for each point, from one weight for each pair."""
    upper = upper_triangle(weights, len(points))
    padded = np.column_stack([points, np.ones(len(points))])
    sums = upper @ padded + upper.T @ padded
    return sums[:, -1:] * points - sums[:, :-1]
