"""Which columns are the target and the inputs, where the user does not say."""

import re

import numpy as np

from rbftune._base import DataError, listing
from rbftune._data.dates import holds_dates
from rbftune._data.names import is_coordinate, named_pair, words_of
from rbftune._data.text import kind_of_text
from rbftune._io.tables import bookkeeping
from rbftune._io.tables.cells import shown
from rbftune._io.tables.columns import why_not_input
from rbftune._io.tables.numbers import Column, NumberReader, Packed, as_strings, share_of_numbers
from rbftune._io.tables.table import Table

_CALENDAR = ({"year"}, {"month"}, {"week"})


def default_columns(
    table: Table,
    reader: NumberReader,
    texts: list[Packed],
    xs: list[int],
    ys: list[int],
    taken: list[int],
) -> tuple[list[int], list[int]]:
    """The last column of numbers is the target, and the others, labels and dates are the inputs."""
    if table.layer is not None and not xs:  # its other attributes are seldom known on a map
        xs, taken = [0, 1], [*taken, 0, 1]
        dates = [
            j for j in range(table.width) if j not in taken and _are_dates(table, reader, texts, j)
        ]
        xs += [j for j in dates if not bookkeeping.logs_work(table, texts, j, [0, 1])]
        ys = ys or default_columns(table, reader, texts, xs, ys, [*taken, *dates])[1]
        if others := [table.label(j) for j in range(table.width) if j not in (*taken, *xs, *ys)]:
            table.notes.append(f"Ignored {listing(others)}. --inputs or --drift adds an attribute.")
        return xs, ys
    reasons = {j: why_not_input(table, j, text) for j, text in enumerate(texts) if j not in taken}
    dates = [j for j in reasons if _are_dates(table, reader, texts, j)]
    free = [j for j, reason in reasons.items() if reason is None and j not in dates]
    if not ys and free:
        free.remove((ys := [_target(table, texts, free, reasons, bool(xs))])[0])
    if xs and ys:
        return xs, ys
    for j in reasons:
        if j in dates:
            reasons[j] = None
        elif reasons[j] == "text":
            reasons[j] = _why_not_labels(table, j, reader.labels(texts[j]))
    for j in [j for j, reason in reasons.items() if reason is None and j not in (*ys, *dates)]:
        rest = [k for k in free if k != j and reasons[k] is None]
        if not _is_coordinate(table, j) and bookkeeping.numbers_places(table, texts, j, rest, ys):
            reasons[j] = "it only numbers the rows or places; --inputs can list it"
    rest = [k for k in free if reasons[k] is None]
    for j in dates:
        if bookkeeping.logs_work(table, texts, j, rest):
            reasons[j] = "it only logs the work; --inputs can list it"
    ignored = [f"{table.label(j)} ({reason})" for j, reason in reasons.items() if reason]
    if not (ys and (free or dates)):
        aside = f" Not counted: {listing(ignored)}." if ignored else ""
        raise DataError(
            f"The table needs an input and a target, but has too few columns of numbers.{aside} "
            "Name them with --inputs and --target, or give the right --delimiter."
        )
    if ignored:
        table.notes.append(f"Ignored {listing(ignored)}.")
    return [j for j, reason in reasons.items() if reason is None and j not in ys], ys


def _target(
    table: Table, texts: list[Packed], free: list[int], reasons: dict[int, str | None], told: bool
) -> int:
    """`told` says whether the inputs were named."""
    places = [j for j in free if _is_coordinate(table, j)]
    values = [j for j in free if j not in places and not bookkeeping.is_serial(table, texts, j)]
    values = [j for j in values if j == free[-1] or not words_of(table.name(j)) & bookkeeping.STEPS]
    values = [j for j in values if words_of(table.name(j)) not in _CALENDAR] or values
    if not values and places and table.name(free[-1]).strip().lower() != "y" and not told:
        raise DataError(
            f"The last column of numbers is {table.label(free[-1])}, which is no measured value. "
            "Name the --target."
        )
    target = (values or free)[-1]
    for j in (j for j in reasons if j > target and j not in free):
        # A target that is mostly absent must not hand its role to a coordinate.
        if reasons[j] not in ("row labels", None) and share_of_numbers(texts[j]) != 0:
            raise DataError(
                f"The {table.label(j)} would be the target, but it holds few numbers or none. "
                "Fill it in, or name the --target."
            )
    if target < max(reasons):
        which = (
            "numbers"
            if target == free[-1]
            else "numbers that is no coordinate, year or serial number"
        )
        table.notes.append(f"The target is {table.label(target)}, the last with {which}.")
    return target


def longitude_first(table: Table, xs: list[int]) -> list[int]:
    """As a model in degrees takes them."""
    pair = [xs[k] for k in named_pair([*map(table.name, xs)]) or ()]
    if (found := pair + [j for j in xs if j not in pair]) != xs:
        table.notes.append(f"The model takes {listing([*map(table.name, found)])}, in that order.")
    return found


def _is_coordinate(table: Table, j: int) -> bool:
    names = [table.name(k) for k in (j, j - 1, j + 1) if 0 <= k < table.width]
    if table.layer is not None:  # its points have taken the plain names
        names = [re.sub(r"_\d$", "", name) for name in names]
    return is_coordinate(names[0], names[1:])


def _are_dates(table: Table, reader: NumberReader, texts: list[Packed], j: int) -> bool:
    """Two or more, in most of the rows."""
    first = np.array(as_strings(texts[j][:4000])[:50], dtype=object)
    if not holds_dates(first[: max(len(first) - 1, 1)], table.name(j)):
        return False
    column = reader.labels(texts[j])
    return column.missing.mean() < 0.5 and len(set(column.values[~column.missing])) > 1


def _why_not_labels(table: Table, j: int, column: Column) -> str | None:
    """Text is an input where a data frame's would be. What a tuner would refuse is passed over."""
    kind, cells = kind_of_text(column.values), column.values[~column.missing]
    if _is_coordinate(table, j) and kind != "labels" and len(cells):
        raise DataError(
            f"The {table.label(j)} is named like a coordinate, but has {shown(cells[0])}. Write "
            "plain numbers or degrees there, or list the --inputs without it."
        )
    if column.missing.any():
        return "text with gaps"
    return "text" if len(set(cells)) == 1 or kind != "labels" else None
