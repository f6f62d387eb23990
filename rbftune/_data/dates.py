"""Dates, however they are stored, as days since the start of 1970. Time zones become UTC."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import Array, DataError, name_rows
from rbftune._data.arrays import is_missing
from rbftune._data.names import words_of
from rbftune._data.text import CALENDAR

TIME_WORDS = {"date", "datum", "day", "time", "datetime", "timestamp", "ymd", "yyyymmdd"}
_EPOCH, _DAY = datetime(1970, 1, 1), timedelta(days=1)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)\2")


def holds_dates(column: NDArray[Any], name: str = "") -> bool:
    """Whole numbers such as 19900115 count only under a name such as date."""
    if column.dtype.kind in "Mmb":
        return column.dtype.kind == "M"
    compact = bool(words_of(name) & TIME_WORDS)
    if column.dtype.kind not in "OU" and not compact:
        return False
    some = [
        cell for cell in column[:: -(-len(column) // 200) or 1].tolist() if not is_missing(cell)
    ]
    if compact and some and all(_compact(cell) for cell in some):
        return True
    dates = sum(
        isinstance(cell, date) or bool(CALENDAR.fullmatch(str(cell).strip())) for cell in some
    )
    return dates > len(some) / 2


def as_days(column: NDArray[Any], where: str) -> Array:
    """With NaN for a missing one. `where` names the column in a message."""
    if column.dtype.kind == "M":
        return np.asarray(
            (column.astype("M8[us]") - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")
        )
    cells = column.tolist()
    distinct = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    day_first = _is_day_first([cell.strip() for cell in distinct if isinstance(cell, str)], where)
    days = {cell: _days(cell, day_first) for cell in distinct}
    if wrong := [row for row, cell in enumerate(cells) if days.get(cell, 0) is None]:
        rows = f" in {name_rows(wrong)}" * (len(cells) > 1)
        raise DataError(
            f"{where} holds dates, but has {cells[wrong[0]]!r}{rows}. Write it as a date, such as "
            "2024-01-31."
        )
    return np.array([days.get(cell, np.nan) for cell in cells], dtype=np.float64)


def as_dates(days: Array) -> NDArray[Any]:
    """The reverse, as datetimes to the millisecond."""
    return np.round(days * 86_400_000).astype(np.int64).astype("M8[ms]").astype(object)


def spelled(days: float) -> str:
    return str(as_dates(np.array([days]))[0]).removesuffix(" 00:00:00")


def durations_in_days(column: NDArray[Any]) -> NDArray[Any]:
    """Any other column is returned as it is."""
    if column.dtype == object and any(isinstance(cell, timedelta) for cell in column[:200]):
        return np.array([cell / _DAY if isinstance(cell, timedelta) else cell for cell in column])
    return column.astype("m8[us]") / np.timedelta64(1, "D") if column.dtype.kind == "m" else column


def _compact(cell: Any) -> datetime | None:
    with suppress(ValueError):
        if re.fullmatch(r"[12]\d{7}(\.0)?", text := str(cell).strip()):
            return datetime.fromisoformat(text[:8])
    return None


def _days(cell: Any, day_first: bool) -> float | None:
    moment = cell if isinstance(cell, datetime) else _compact(cell)
    if moment is None and not isinstance(cell, Real):
        moment = _parsed(str(cell).strip(), day_first)
    if moment is None:
        return None
    moment = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    return float((moment - _EPOCH) / _DAY)


def _parsed(text: str, day_first: bool) -> datetime | None:
    from dateutil import parser

    if not CALENDAR.fullmatch(text):
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    text = re.sub(r"(?:UTC|GMT)(?=[-+]\d)", "", text)  # whose sign dateutil would reverse
    numbers = _DAY_AND_MONTH.match(text)
    with suppress(ValueError, OverflowError, Warning), warnings.catch_warnings(action="error"):
        found: datetime = parser.parse(text, dayfirst=day_first and bool(numbers), default=_EPOCH)
        if str(found.year) not in text:  # dateutil's own century moves with the present day
            found = found.replace(year=1950 + (found.year + 50) % 100)
        # dateutil swaps the day and the month of a date that does not fit the others' order.
        return found if not numbers or found.day == int(numbers[1 if day_first else 3]) else None
    return None


def _is_day_first(texts: list[str], where: str) -> bool:
    """A number over 12 settles it. Between points, the day always comes first."""
    found = [own for text in texts if (own := _DAY_AND_MONTH.match(text))]
    if any(int(own[1]) > 12 or own[2] == "." for own in found):
        return True
    unclear = [own.string for own in found if int(own[1]) != int(own[3])]
    if unclear and not any(int(own[3]) > 12 for own in found):
        raise DataError(
            f"{where} has {unclear[0]!r}, in which the day or the month could come first. Write "
            "the dates with the year first, as in 2024-01-31."
        )
    return False
