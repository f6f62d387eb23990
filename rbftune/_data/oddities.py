"""Numbers that are valid and probably not meant: codes for missing data, strays, mixed-up rows."""

from collections.abc import Container
from typing import Any

import numpy as np

from rbftune._base import IN_SHELL, Array, DataError, Index, listing, name_rows
from rbftune._data import codes

# What grid formats write for an empty cell: netCDF, Surfer, and GIS rasters of float32.
_FILLS = (9.96921e36, 1.70141e38, 3.402823e38)
_STRAY = 100  # times as far from the median as the next value
_SWAMPING = 1e9  # beyond it, centring leaves the other points under seven digits
_MOST_STRAYS = 0.1  # of the rows


def refuse_fills(name: str, table: Array) -> None:
    sizes = np.abs(table)
    if sizes.max() < _FILLS[0] / 2:
        return
    filled = np.isclose(sizes[..., None], _FILLS, rtol=1e-5).any(axis=2)
    filled &= np.where(filled, 0, sizes).max(axis=0) < 1e30  # or the data are just that large
    if filled.any():
        name = {"X": "An input", "y": "The target"}[name] if IN_SHELL.get() else name
        raise DataError(
            f"{name} has {codes.spelled(fill := table[filled][0])}, which grid files write for "
            f"missing data, in {name_rows(np.flatnonzero(filled.any(axis=1)))}. Fill them in, or "
            f"{codes.remedy(fill)}."
        )


def about_values(y: Array, names: list[str]) -> list[str]:
    """`y` has the caller's rows, with NaN in those that were not fitted."""
    notes = []
    for name, column in zip(names, y.T, strict=True):
        low, high = np.nanmin(column), np.nanmax(column)
        if low == high:
            notes.append(f"{name} is constant, so it says nothing about epsilon or smoothing.")
            continue
        notes += [
            f"{name} is {codes.spelled(code)}, far from its other values, in "
            f"{name_rows(np.flatnonzero(column == code))}. That was fitted as data: "
            f"if it stands for missing data, {codes.remedy(code)}."
            for code in codes.find_codes(column)
        ]
    return notes


def about_strays(X: Array) -> list[str]:
    """A note on a few points far from the rest, or a refusal if the rest would lose digits."""
    found = [find_strays(column) for column in X.T]
    rows = np.unique(np.concatenate([rows for rows, _ in found]))
    if not rows.size:
        return []
    where = f"A point lies far from all the others in {name_rows(rows)}"
    remedy = "If that is a slip or stands for missing data, remove those rows"
    if max(ratio for _, ratio in found) > _SWAMPING:
        raise DataError(
            f"{where}: so far that the others cannot be told apart. {remedy}; if not, transform "
            "the column, as by a logarithm."
        )
    return [f"{where}, which can distort epsilon and the CV error. {remedy}."]


def find_strays(column: Array) -> tuple[Index, float]:
    """The rows beyond a wide gap in the distances from the median, and the gap as a ratio."""
    distances = np.abs(column - np.median(column))
    inner = len(column) - 1 - int(_MOST_STRAYS * len(column))
    outer = np.sort(np.partition(distances, inner)[inner:])
    # Where nearly all rows agree up to rounding, the column is a flag and the rest are its news.
    if outer[0] > 1e-12 * np.abs(column[distances <= outer[0]]).max():
        gaps = np.flatnonzero(outer[1:] > _STRAY * outer[:-1])
        if gaps.size:
            edge = float(outer[gaps[0]])
            return np.flatnonzero(distances > edge), float(outer[-1]) / edge
    return np.empty(0, dtype=np.intp), 1.0


def about_indexes(X: Any, others: dict[str, Any]) -> list[str]:
    """pandas pairs rows by label, so its users may not expect them to be paired by position."""
    index, notes = getattr(X, "index", None), []
    if index is None or not hasattr(index, "equals"):
        return []
    for name, given in others.items():
        own: Any = getattr(given, "index", None)
        comparable = hasattr(own, "equals") and own.nlevels == index.nlevels
        if comparable and not index.equals(own) and index.isin(own).all():
            notes.append(
                f"X and {name} have the same index in a different order, and rows were paired by "
                f"position. To pair them by label, pass {name}.loc[X.index]."
            )
    return notes


def about_categoricals(X: Any, labelled: Container[int]) -> list[str]:
    """A pandas Categorical of numbers converts without complaint, and its order is then fitted."""
    kinds = X.dtypes.items() if hasattr(getattr(X, "dtypes", None), "items") else [(None, X)]
    kinds = [
        (n, getattr(kind, "dtype", kind)) for k, (n, kind) in enumerate(kinds) if k not in labelled
    ]
    names = [str(name or "X") for name, kind in kinds if getattr(kind, "ordered", None) is False]
    if not names:
        return []
    return [
        f"The labels in the categorical {listing(names)} were taken as numbers, so the fit "
        "depends on how they are numbered. To take them as labels, name the column in categories."
    ]
