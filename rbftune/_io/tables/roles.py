"""Which columns are the target and the inputs, where the user does not say."""

from itertools import combinations

import numpy as np

from rbftune._base import Array, DataError, listing
from rbftune._data.dates import TIME_WORDS, holds_dates
from rbftune._data.text import EAST, NORTH, kind_of_text, words_of
from rbftune._io.tables.cells import is_count, shown
from rbftune._io.tables.columns import why_not_input
from rbftune._io.tables.numbers import Column, NumberReader, Packed, as_strings, share_of_numbers
from rbftune._io.tables.table import Table

_WAYS = {"decimal", "dec", "dd", "deg", "degrees", "m", "km", "utm", "wgs", "coord", "point", "gps"}
_NUMBERED = {
    "station",
    "stn",
    "sta",
    "site",
    "well",
    "borehole",
    "gauge",
    "sample",
    "point",
    "plot",
}
_NUMBERING = {"id", "no", "nr", "num", "number", "code"}
_STEPS = TIME_WORDS | {"t", "year", "month", "week", "hour", "step"}
_FEWEST = 5  # stations; fewer can look numbered by chance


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
        xs += [
            j
            for j in range(2, table.width)
            if j not in taken and _are_dates(table, reader, texts, j)
        ]
        ys = ys or default_columns(table, reader, texts, xs, ys, [*taken, *xs])[1]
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
        rest = [texts[k] for k in free if k != j and reasons[k] is None]
        if _numbers_stations(table, j, texts[j], rest, j in free):
            reasons[j] = "it only numbers the rows or places; --inputs can list it"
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
    values = [j for j in free if j not in places and not _is_named_as_number(table, j)]
    values = [j for j in values if j == free[-1] or not words_of(table.name(j)) & _STEPS]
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
            "numbers" if target == free[-1] else "numbers that is no coordinate or serial number"
        )
        table.notes.append(f"The target is {table.label(target)}, the last with {which}.")
    return target


def _is_coordinate(table: Table, j: int) -> bool:
    """By its name. An x and a y count only side by side, and unnumbered."""
    words, own = words_of(table.name(j)) - _WAYS, table.name(j)
    if words in ({"x"}, {"y"}):
        beside = (table.name(k) for k in (j - 1, j + 1) if 0 <= k < table.width)
        return any(
            words_of(name) - _WAYS == words ^ {"x", "y"} and not any(map(str.isdigit, own + name))
            for name in beside
        )
    return len(words) == 1 and words <= EAST | NORTH


def _is_named_as_number(table: Table, j: int) -> bool:
    words = words_of(table.name(j))
    return bool(words) and (words <= _NUMBERED | _NUMBERING or "id" in words)


def _are_dates(table: Table, reader: NumberReader, texts: list[Packed], j: int) -> bool:
    """Two or more, with no gap."""
    first = np.array(as_strings(texts[j][:4000])[:50], dtype=object)
    if not holds_dates(first[: max(len(first) - 1, 1)], table.name(j)):
        return False
    column = reader.labels(texts[j])
    return not column.missing.any() and len(set(column.values)) > 1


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


def _numbers_stations(
    table: Table, j: int, text: Packed, others: list[Packed], plain: bool
) -> bool:
    """Whether it tells the rows or their places apart, and can say nothing more."""
    if not others or _is_coordinate(table, j) or words_of(table.name(j)) & _STEPS:
        return False
    named, first = _is_named_as_number(table, j), table.header is None and j == 0
    if plain and not all(
        is_count(cell.removesuffix(".0")) for cell in as_strings(text[:4000])[:-1]
    ):
        return False
    own = _codes(text)
    if (count := own.max() + 1) < _FEWEST:
        return False
    if count < len(own):  # each is at one place, and nearly each at its own
        moved = named * (1 + count // 5)  # stations do, and some are written in two ways
        places = (np.c_[pair] for pair in combinations(map(_codes, others[:6]), 2))
        return (named or first or not plain) and any(
            len(np.unique(np.c_[own, place], axis=0)) <= count + moved
            and len(np.unique(place, axis=0)) > 0.9 * count
            for place in places
        )
    numbers = _whole(text)
    if named or numbers is None:
        return named
    wholes = [_whole(each) for each in others]
    if np.array_equal(numbers, numbers[0] + np.arange(len(numbers))) and numbers[0] in (0, 1):
        return True
    in_order = bool((np.diff(numbers) > 0).all())
    return first and len(others) > 1 and (in_order or all(each is None for each in wholes))


def _codes(text: Packed) -> np.ndarray:
    return np.unique([cell.strip() for cell in as_strings(text)], return_inverse=True)[1]


def _whole(text: Packed) -> Array | None:
    cells = [cell.strip().removesuffix(".0") for cell in as_strings(text)]
    return np.array(cells, dtype=np.float64) if all(map(is_count, cells)) else None
