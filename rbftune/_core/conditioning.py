"""The condition number and rank of a solved matrix, from a few products with its factors."""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import cycle, islice
from math import sqrt
from typing import NamedTuple

import numpy as np

from rbftune._base import Array, linalg

Product = Callable[[Array], Array]


class Conditioning(NamedTuple):
    """What a solution knows of the matrix that it factored.

    Attributes:
        condition: Its condition number in the 2-norm, off the tail.
        rank: Its rank, with the tail's terms.
    """

    condition: float | None = None
    rank: int | None = None


def norm_of(forward: Product, backward: Product, start: Array, steps: int = 4) -> float:
    """A matrix's 2-norm from below, by power iteration. `backward` applies its transpose."""
    size = sqrt(start @ start)
    for product in islice(cycle((forward, backward)), steps):
        if size:
            start = product(start / size)
            size = sqrt(start @ start)
    return size


def condition_of(matrix: Array, inverse: Array) -> float | None:
    """From two matrices that have the norms of some matrix and of its pseudo-inverse."""
    if not inverse.size:
        return None
    first, second = (
        norm_of(partial(linalg.product, A), partial(linalg.product, A.T), generic_vector(len(A.T)))
        for A in (matrix, inverse)
    )
    return as_condition(first * second)


def as_condition(estimate: float) -> float | None:
    """Norms that overflowed or vanished say nothing."""
    return max(1.0, estimate) if 0 < estimate < np.inf else None


@lru_cache(maxsize=256)
def generic_vector(n: int) -> Array:
    """It leans towards the constant, which is near the top eigenvector of a positive kernel."""
    return 1 + np.random.default_rng(0).standard_normal(n)
