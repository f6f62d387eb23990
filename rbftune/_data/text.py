"""What a column of text holds. Files and data frames are judged by this one rule."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

NUMERIC_SHARE = 0.2  # of the cells. From there on, the words among them are faults.

_DATE = re.compile(r"(\d{1,4}([-/.])\d{1,2}\2\d{1,4}|\d{1,2}:\d\d(:[\d.]+)?)([ T].*)?")
_SIGNS = r"[<>≤≥~≈$€£¥(]{0,2}\s?[-+−－]?"
_DIGITS = r"[.,．]?\d[\d.,'’．\s]*(?:[eEdD][-+−]?\d+)?"
_UNIT = r"(?:\D{1,10}[23]?)?"
_QUANTITY = re.compile(_SIGNS + _DIGITS + _UNIT)


def is_quantity(cell: str) -> bool:
    """Whether it is a number, perhaps with a unit or a sign of its own, like 12 m, $5 or <0.1."""
    cell = cell.strip()
    return _QUANTITY.fullmatch(cell) is not None and not _DATE.fullmatch(cell)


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
