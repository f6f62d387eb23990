"""What a column of text holds. Files and data frames are judged by this one rule."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

NUMERIC_SHARE = 0.2  # of the cells. From there on, the words among them are faults.

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAYS = (
    r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d){1,2}|\d{4}[-/](?:0[1-9]|1[0-2])"
    rf"|\d\d?[-/. ]*{_MONTH}[-/, ]*(?:\d\d){{1,2}}|{_MONTH}[-/ ](?:\d\d?,? )?\d{{4}}|\d{{8}}(?=T)"
)
CALENDAR = re.compile(rf"(?:{_DAYS})(?:,?[ T].*)?", re.IGNORECASE)
_DATE = re.compile(rf"{CALENDAR.pattern}|\d\d?:\d\d(:[\d.]+)?([ T].*)?", re.IGNORECASE)
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?([-+−])?{_PART}(?: ?[°ºd: ] ?"
    rf"(?:{_PART}(?: ?['′’: ] ?(?:{_PART} ?(?:[\"″”]|''|′′)?)?)?)?)?"
    " ?([NSEW])?"
)
_SIGNS = r"[<>≤≥~≈$€£¥(]{0,2}\s?[-+−－]?"
_DIGITS = r"[.,．]?\d[\d.,'’．\s]*(?:[eEdD][-+−]?\d+)?"
_UNIT = r"(?:\D{1,10}[23]?)?"
_QUANTITY = re.compile(_SIGNS + _DIGITS + _UNIT)


def parse_angle(cell: str) -> float | None:
    """Degrees, from such as 7°4'54.8"E, S33°52.1' or 44 01 59 N. South and west are negative."""
    if not (found := _ANGLE.fullmatch(cell.strip())):
        return None
    before, sign, *parts, after = found.groups()
    numbers = [float(own.replace(",", ".")) for own in parts if own]
    marked = "°" in cell or "º" in cell or (len(numbers) > 1 and bool(before or after))
    whole = all(own.is_integer() for own in numbers[:-1]) and max(numbers[1:], default=0) <= 60
    if not (marked and whole) or bool(before) + bool(sign) + bool(after) > 1:
        return None
    degrees = sum(own / 60**k for k, own in enumerate(numbers))
    return -degrees if (before or sign or after or "+") in "SW-−" else degrees


def is_quantity(cell: str) -> bool:
    """Whether it is a number, perhaps with a unit or a sign of its own, like 12 m, $5 or <0.1."""
    cell = cell.strip()
    plain = _QUANTITY.fullmatch(cell) is not None and not _DATE.fullmatch(cell)
    return plain or parse_angle(cell) is not None


def kind_of_text(cells: Iterable[str]) -> Literal["numbers", "dates", "names", "labels"]:
    """Labels recur, and names tell rows apart. Only labels become an input unasked."""
    counts = Counter(cells)
    rows, numbers = counts.total(), [n for cell, n in counts.items() if is_quantity(cell)]
    # The second finds a few numbers among many cells such as "not detected".
    if sum(numbers) >= NUMERIC_SHARE * rows or len(numbers) > len(counts) / 2:
        return "numbers"
    if sum(_DATE.fullmatch(cell) is not None for cell in counts) > len(counts) / 2:
        return "dates"
    return "names" if len(counts) > max(rows / 2, 1) else "labels"
