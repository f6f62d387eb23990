"""Rows of cells from delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import dropwhile, groupby
from typing import IO, Any

import chardet

from rbftune._base import DataError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.cells import is_comment, is_number, is_word
from rbftune._io.tables.options import DELIMITERS, ReadOptions
from rbftune._io.tables.source import Record, Row, Sheet

# A table has too few words to tell one code page from another.
_ENCODINGS = [
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
    "latin-1",
]
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*+)"(?![^ \t\r\n])|([^ \t\r\n]+)')


def text_sheet(file: IO[bytes], options: ReadOptions, notes: list[str], head: int) -> Sheet:
    encoding = options.encoding or _encoding(file, head, notes)
    skip, delimiter = options.skip, options.delimiter
    sample: list[str] = []
    size = 0
    for line in _lines(file, encoding, skip):
        sample.append(line)
        size += len(line)
        if len(sample) == 1000 or size > limits.LINE_CHARACTERS:
            break
    numbered = dict(enumerate(sample, skip + 1))
    if sample and (hint := re.fullmatch(r'"?sep=([,;|\t])"?\s*', sample[0])):  # Excel's
        skip, delimiter = skip + 1, delimiter or hint[1]
    chosen = delimiter or _detect_delimiter(sample, options.decimal)
    split: Any = _joining_names if chosen == " " and _has_spaced_names(sample) else iter
    last = next(dropwhile(str.isspace, reversed(sample)), "")
    return Sheet(
        lambda: split(_split(_lines(file, encoding, skip), chosen, skip)),
        delimiter=chosen,
        quoted_labels=last.startswith('"') and not last.rstrip().endswith('"'),
        other_cuts=lambda number: _cuts(numbered.get(number, ""), chosen),
    )


def _encoding(file: IO[bytes], head: int, notes: list[str]) -> str:
    found = chardet.detect(file.read(head), max_bytes=head, include_encodings=_ENCODINGS)
    encoding = found["encoding"] or "utf-8"  # none for binary data, which `_lines` points out
    if not encoding.lower().startswith("utf"):
        notes.append(f"Read the text as {encoding}, as it is not UTF-8 (--encoding changes that).")
    return encoding


def _cuts(line: str, but: str) -> dict[str, Row]:
    cuts = {}
    for delimiter in DELIMITERS.values():
        if delimiter != but and delimiter in line:
            with suppress(DataError):
                cuts[delimiter] = next(_split([line], delimiter, 0))[1]
    if "\u00a0" in line:  # no-break spaces part names, though not numbers
        cuts[" "] = line.split()
    return cuts


def _lines(file: IO[bytes], encoding: str, skip: int) -> Iterator[str]:
    file.seek(0)
    text = io.TextIOWrapper(file, encoding=encoding)
    longest, number = limits.LINE_CHARACTERS, 0
    try:
        while line := text.readline(longest + 1):
            number += 1
            if "\0" in line:
                raise DataError(
                    f"Line {number} holds binary data. Give a text table, a workbook or an .npy "
                    "file; if it is text, name its --encoding."
                )
            if len(line) > longest:
                raise TooLargeError(f"Line {number} is past the limit of {longest:,} characters.")
            if number > skip:
                yield line.lstrip("\ufeff")
    except UnicodeError as error:
        raise DataError(f"The file is not {encoding} text. Name its --encoding.") from error
    finally:
        with suppress(ValueError):  # the file is closed already
            text.detach()  # or the wrapper would close it


def _split(lines: Iterable[str], delimiter: str, skipped: int) -> Iterator[Record]:
    if delimiter == " ":
        for number, line in enumerate(lines, skipped + 1):
            # `split` would also cut at the no-break spaces between thousands.
            if line.isascii() and '"' not in line:
                yield number, line.split()
            else:
                cells = _SPACED_CELL.findall(line)
                yield number, [bare or quoted.replace('""', '"') for quoted, bare in cells]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if reader.line_num > done + 1 and _swallowed_rows(row, delimiter):
                raise csv.Error("it would swallow the rows below")
            yield skipped + done + 1, row
            done = reader.line_num
    except csv.Error as error:
        raise DataError(
            f"Line {skipped + done + 1} has a quote that is not closed, or a huge cell ({error}). "
            "Correct the line, or pass over a title with --skip."
        ) from error


def _joining_names(records: Iterable[Record]) -> Iterator[Record]:
    """Beside numbers, words that follow each other are one name."""
    for line, row in records:
        if any(map(is_number, row)) and not is_comment(row):
            runs = ((words, [*own]) for words, own in groupby(row, is_word))
            row = [cell for words, own in runs for cell in ([" ".join(own)] if words else own)]
        yield line, row


def _has_spaced_names(sample: list[str]) -> bool:
    """Whether more rows agree in length once their names are joined."""
    records = [own for own in _split(sample, " ", 0) if sum(map(is_number, own[1])) > 1]
    before, after = (
        max(Counter(len(row) for _, row in own).values(), default=0)
        for own in (records, _joining_names(records))
    )
    return after > before


def _swallowed_rows(row: Row, delimiter: str) -> bool:
    """Tell a stray quote from a cell that really has several lines."""
    inner = (line.split(delimiter) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) >= max(len(row), 2) and any(map(is_number, cells)) for cells in inner)


def _detect_delimiter(sample: list[str], decimal: str | None) -> str:
    """The least ambiguous delimiter that cuts most lines into equally many cells, with numbers."""
    candidates = list(DELIMITERS.values())
    if decimal == ",":
        candidates.sort(key=lambda delimiter: delimiter == ",")
    scores = {delimiter: _score(sample, delimiter) for delimiter in candidates}
    best = max(scores.values())
    return next(d for d in candidates if scores[d] >= 0.6 * best) if best else ","


def _score(sample: list[str], delimiter: str) -> float:
    widths: Counter[int] = Counter()
    for line in sample:
        if delimiter != " " and delimiter not in line:
            continue
        # Line by line, so that one stray quote cannot sway the choice.
        with suppress(DataError):
            for _, row in _split([line], delimiter, 0):
                if any(map(is_number, row)) and not is_comment(row):
                    widths[len(row)] += 1 if any(_glued(cell, delimiter) for cell in row) else 10
    return max(widths.values(), default=0)


def _glued(cell: str, delimiter: str) -> bool:
    """Whether the cell is several numbers that another delimiter would part."""
    if '"' in cell and not is_number(cell):  # the right delimiter would have used up the quotes
        return True
    words = cell.split()
    # Cutting "1,5 200,5" at commas leaves "5 200", which only looks like one number.
    if is_number(cell) and not (delimiter == "," and re.fullmatch(r"\d+( \d+)+", cell)):
        return False
    if len(words) > 1 and all(map(is_number, words)):
        return True
    if cell.endswith((",", ";")) and is_number(cell[:-1]):
        return True
    return sum(map(is_number, re.split(r"[,;|\t]", cell))) > 1
