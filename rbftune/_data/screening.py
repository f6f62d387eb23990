"""Numbers that are valid and probably not meant: codes for missing data, strays, mixed-up rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Finding, Index, name_rows, note, warning
from rbftune._data import codes

_STRAY = 100  # times as far from the median as the next value
_SWAMPING = 1e9  # beyond it, centring leaves the other points under seven digits
_MOST_STRAYS = 0.1  # of the rows


def refuse_codes(name: str, table: Array, names: Sequence[str] | None) -> None:
    """`name` is X or y."""
    for k, column in enumerate(table.T):
        if not (found := codes.find_customary(column)):
            continue
        where = name_rows(np.flatnonzero(column == found[0]))
        where += f" (column {names[k] if names else k})" * (table.shape[1] > 1)
        code, has_gaps = codes.spelled(found[0]), name == "y" and table.shape[1] > 1
        remedy = f"put NaN in place of {code}" if has_gaps else f"remove the rows with {code}"
        raise DataError(
            f"{name} has {code}, a customary code for missing data, in {where}. "
            f"Fill them in, or {remedy}. If it is a real value, change its last digit."
        )


def about_values(y: Array, names: Sequence[str], alone: bool) -> list[Finding]:
    """`y` has the caller's rows, with NaN in those that were not fitted.

    A constant is news only if it is `alone`, and not one of several outputs.
    """
    found = []
    for name, column in zip(names, y.T, strict=True):
        if np.nanmin(column) == np.nanmax(column):
            found.append((warning if alone else note)("constant_output", output=name))
        for code in codes.find_codes(column):
            found.append(warning("code", np.flatnonzero(column == code), output=name, code=code))
    return found


def about_strays(X: Array) -> list[Finding]:
    """A warning on a few points far from the rest, or a refusal if the rest would lose digits."""
    found = [find_strays(column) for column in X.T]
    rows = np.unique(np.concatenate([rows for rows, _ in found]))
    if not rows.size:
        return []
    if max(ratio for _, ratio in found) > _SWAMPING:
        raise DataError(
            f"A point lies far from all the others in {name_rows(rows)}: so far that the others "
            "cannot be told apart. If that is a slip or stands for missing data, remove those "
            "rows; if not, transform the column, as by a logarithm."
        )
    return [warning("strays", rows)]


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


def require_one_order(name: str, X: Any, others: dict[str, Any]) -> None:
    """pandas pairs rows by label, and numpy by position. Either may be meant, so neither is."""
    index: Any = getattr(X, "index", None)
    for other, given in others.items() if hasattr(index, "equals") else ():
        own: Any = getattr(given, "index", None)
        comparable = hasattr(own, "equals") and own.nlevels == index.nlevels
        if (
            comparable
            and len(own) == len(index)
            and not index.equals(own)
            and index.isin(own).all()
        ):
            row = int(np.argmax(np.asarray(index != own)))
            raise DataError(
                f"{name} and {other} have the same index in a different order, from row {row} on. "
                f"To pair their rows by label, pass {other}.loc[{name}.index]; to pair them by "
                f"position, pass {other}.to_numpy()."
            )
