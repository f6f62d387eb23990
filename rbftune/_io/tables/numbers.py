"""Columns of text to numbers, with the decimal mark that the file's own cells prove."""

import re
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import Array, DataError, Index, Mask
from rbftune._data.text import is_quantity, parse_angle
from rbftune._io.tables.cells import SPELLING, TYPOGRAPHY, is_error, is_missing, shown
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.source import Cells, Row

Packed = str | Array

# Fewer spellings than for numbers: "none" and "-" are fair labels.
_NO_LABEL = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL")
_OTHER = {".": ",", ",": "."}
_NUMBER = {mark: re.compile(pattern) for mark, pattern in SPELLING.items()}
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans(",dD", ".ee", ". '")}
# These search a whole column, one cell a line.
_PROOF = {
    mark: re.compile(rf"^ *(?!(?:{SPELLING[other]}) *$)(?:{SPELLING[mark]}) *$", re.MULTILINE)
    for mark, other in _OTHER.items()
}
_AMBIGUOUS = {
    mark: re.compile(rf"^ *[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}} *$", re.MULTILINE) for mark in _OTHER
}
_GROUPED = {mark: re.compile(rf"\d[{mark}]\d{{3}}[.,]\d") for mark in _OTHER}


def parse_number(cell: str, decimal: str) -> float | None:
    cell = cell.translate(TYPOGRAPHY).strip()
    if _NUMBER[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]))
    return parse_angle(cell)


def as_strings(column: Packed) -> Row:
    return (
        column.split("\n") if isinstance(column, str) else list(map(str, np.ravel(column).tolist()))
    )


def pack(cells: Cells) -> Packed:
    """A column as one string, a cell a line: far smaller than a list, and quick to search."""
    if isinstance(cells, np.ndarray):
        return cells
    text = "\n".join(cells)
    if text.count("\n") >= len(cells):
        text = "\n".join(cell.replace("\n", " ") for cell in cells)
    return text


@dataclass(frozen=True)
class Column:
    cells: Cells
    values: NDArray[Any]  # NaN where there is no finite number; or labels, as objects
    missing: Mask
    decimal: str

    @property
    def faulty(self) -> Mask:
        return (self.values != self.values) & ~self.missing


def share_of_numbers(text: Packed) -> float | None:
    """How much of a packed column is meant as numbers, or None if all of it is missing."""
    if not isinstance(text, str):
        return None if np.isnan(text).all() else float(np.isfinite(text[~np.isnan(text)]).mean())
    cells = text.split("\n")
    step = max(1, len(cells) // 2000)
    filled = [c for c in cells[::step] if not is_missing(c)]
    filled = filled or [c for c in cells if not is_missing(c)]
    return sum(map(is_quantity, filled)) / len(filled) if filled else None


@dataclass
class NumberReader:
    """Reads a file's columns, whole or block by block, and remembers what they have proved."""

    options: ReadOptions
    delimiter: str | None
    notes: list[str]
    _marks: dict[int, str] = field(default_factory=dict)
    _grouped: set[int] = field(default_factory=set)
    _matched: set[str] = field(default_factory=set)

    def read(self, texts: Sequence[Packed], column: int, label: str, lines: Index) -> Column:
        """Read one of the packed columns `texts`. The others may settle its decimal mark."""
        if not isinstance(text := texts[column], str):
            return self._checked(text, text.astype(np.float64), ".")
        others = [each for each in texts if isinstance(each, str)]
        text = text if text.isascii() else text.translate(TYPOGRAPHY)

        def place(match: re.Match[str]) -> str:
            line = lines[text.count("\n", 0, match.start())]
            return f"{shown(match[0])} (line {line}, {label})"

        decimal = self.options.decimal or self._decimal(text, others, column, place)
        if decimal == "," and "," in text and not self.options.decimal:
            self._note("Read commas in numbers as decimal marks.")
        cells = text.split("\n")
        if parse_angle(cells[0]) is not None:
            self._note(f"Read angles such as {shown(cells[0])} as decimal degrees.")
        values = np.concatenate(
            [_floats(cells[i : i + 500], decimal) for i in range(0, len(cells), 500)]
        )
        return self._checked(cells, values, decimal)

    def labels(self, text: Packed, known: Container[str] = ()) -> Column:
        """Read cells as text. The user's markers replace the usual ones, as `known` labels do."""
        cells, markers = [cell.strip() for cell in as_strings(text)], self.options.missing
        absent = {"", *(markers or (each for each in _NO_LABEL if each not in known))}
        if not isinstance(text, str):  # an array of floats holds the code 7 as 7.0
            cells, absent = [cell.removesuffix(".0") for cell in cells], absent | {"nan"}
        self._matched.update(set(markers).intersection(cells))
        missing = np.array([cell in absent or is_error(cell) for cell in cells])
        return Column(cells, np.array(cells, dtype=object), missing, ".")

    def unmatched(self) -> list[str]:
        """A note for each marker of missing data that was in no column read."""
        return [
            f"--missing {shown(marker)} matches no cell in the columns used. Give each marker "
            "its own --missing, with all its digits."
            for marker in self.options.missing
            if marker not in self._matched
        ]

    def _checked(self, cells: Cells, values: Array, decimal: str) -> Column:
        missing = np.zeros(len(cells), dtype=bool)
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if (cell := str(cells[row]).strip()) in self.options.missing:
                self._matched.add(cell)
            missing[row] = is_missing(cell) or cell in self.options.missing
        for marker in self.options.missing:
            if (number := parse_number(marker, "," if "," in marker else ".")) is not None:
                with np.errstate(over="ignore"):  # an array of float32 holds the marker rounded
                    marked = (cells if isinstance(cells, np.ndarray) else values) == number
                if marked.any():
                    self._matched.add(marker)
                missing |= marked
        values[missing | np.isinf(values)] = np.nan
        return Column(cells, values, missing, decimal)

    def _decimal(
        self, text: str, texts: Sequence[str], column: int, place: Callable[[re.Match[str]], str]
    ) -> str:
        own = _proved([text])
        if len(own) == 2:  # the cells of the rarer kind are then refused, by line
            own = {max(sorted(own), key=lambda mark: len(_PROOF[mark].findall(text)))}
        if own:
            self._marks.setdefault(column, *own)
        unclear = {m: found for m in _OTHER if m in text and (found := _AMBIGUOUS[m].search(text))}
        decimal = self._marks.get(column)
        if decimal is None:
            if not unclear:
                return "."
            native = set(unclear) == {"."} and self.delimiter in (",", None)
            others = {"."} if native else _proved(texts) | set(self._marks.values())
            if len(others) == 1:
                (decimal,) = others
            elif not others and set(unclear) == {"."} and self.delimiter != ";":
                decimal = "."
                if re.search(r"^ *-?\d{3} *$", text, re.MULTILINE):  # 850 beside 1.234
                    self._note(f"Read the point in {place(unclear['.'])} as a decimal mark.")
            else:
                raise _ambiguous(place(next(iter(unclear.values()))))
            self._marks[column] = decimal  # a later block may contradict it, but not change it
        thousands = _OTHER[decimal]
        if thousands in text and _GROUPED[thousands].search(text):
            self._grouped.add(column)
        if thousands in unclear:
            # Among 12.5 and 13.25, a lone 14,125 is as likely a slip as fourteen thousand.
            if decimal in text and column not in self._grouped:
                raise _ambiguous(place(unclear[thousands]))
            self._grouped.add(column)
        if column in self._grouped:
            self._note(f"Read {thousands!r} in numbers as a thousands separator.")
        return decimal

    def _note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)


def _proved(texts: Iterable[str]) -> set[str]:
    """The decimal marks under which alone some cell is a number, as 1,5 or 1.234.567 is."""
    marks = set()
    for text in texts:
        for mark, other in _OTHER.items():
            possible = mark in text or (other in text and _GROUPED[other].search(text))
            if possible and _PROOF[mark].search(text):
                marks.add(mark)
    return marks


def _floats(cells: Row, decimal: str) -> Array:
    text = "\n".join(cells)
    if _OTHER[decimal] not in text and "_" not in text:  # Python reads 1_0 as 10
        with suppress(ValueError):
            return np.array(list(map(float, text.replace(",", ".").split("\n"))))
    return np.array([parse_number(cell, decimal) for cell in cells], dtype=np.float64)


def _ambiguous(place: str) -> DataError:
    return DataError(
        f"{place} could have a decimal mark or a thousands separator. "
        "Give --decimal point or --decimal comma."
    )
