"""Work on the rows of tall tables, which numpy reduces slowly in C order."""

from collections.abc import Iterator

import numpy as np

from rbftune._base.types import Array, Index


def bounds(points: Array) -> tuple[Array, Array]:
    columns = np.asfortranarray(points)
    return columns.min(axis=0), columns.max(axis=0)


def extent(points: Array) -> Array:
    return np.ptp(np.asfortranarray(points), axis=0)


def sum_by(labels: Index, values: Array, count: int = 0) -> Array:
    """The sum of the rows that have each label."""
    if values.ndim == 1:
        return np.bincount(labels, values, count).astype(np.float64, copy=False)
    return np.column_stack([np.bincount(labels, column, count) for column in values.T])


def halved(points: Array, pieces: list[Index]) -> list[Index]:
    """Each set of rows, cut in two across its longest side."""
    found = []
    for rows in pieces:
        own = np.asfortranarray(points.take(rows, axis=0))
        ranked, middle = rows[own[:, extent(own).argmax()].argsort()], (len(rows) + 1) // 2
        found += [ranked[:middle], ranked[middle:]]
    return found


def chunks(n: int, size: int) -> Iterator[slice]:
    return (slice(start, start + max(size, 1)) for start in range(0, n, max(size, 1)))
