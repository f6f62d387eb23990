"""A file of any format as column names and a stream of equally long rows."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rbftune._base.atomic import StrPath
from rbftune._base.errors import DataError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.body import body_records
from rbftune._io.tables.cells import Record, Row, shown, trimmed
from rbftune._io.tables.layout import find_layout
from rbftune._io.tables.npy import npy_records
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.source import Sheet, open_bytes
from rbftune._io.tables.text import text_sheet
from rbftune._io.tables.xlsx import xlsx_sheet


@dataclass(frozen=True)
class Table:
    header: Row | None
    width: int
    delimiter: str | None
    records: Iterator[Record]
    notes: list[str]  # grows as the records are read

    def name(self, column: int) -> str:
        return (self.header and self.header[column]) or f"column {column + 1}"

    def label(self, column: int) -> str:
        """The column as a message names it."""
        named = self.header and self.header[column]
        return f"column {shown(named) if named else column + 1}"

    def blocks(self, rows: int) -> Iterator[tuple[NDArray[np.int64], list[Row]]]:
        """The line numbers and the columns of up to `rows` rows at a time; fewer if wide."""
        lines: list[int] = []
        # One flat list: a list for each row would keep the garbage collector busy.
        cells: Row = []
        size = 0
        for line, row in self.records:
            lines.append(line)
            cells += row
            size += len("".join(row)) + 50 * self.width
            if len(lines) == rows or size > max(2**24, 256 * rows):
                yield np.array(lines), [cells[j :: self.width] for j in range(self.width)]
                lines, cells, size = [], [], 0
        if lines:
            yield np.array(lines), [cells[j :: self.width] for j in range(self.width)]


@contextmanager
def open_table(
    path: StrPath,
    options: ReadOptions,
    *,
    drop_short: bool,
    max_bytes: int,
    max_cells: float = math.inf,
) -> Iterator[Table]:
    """Tell the format by content, not by name. With `drop_short`, short rows come out empty."""
    notes: list[str] = []
    with open_bytes(path, max_bytes) as file:
        magic = file.read(6)
        file.seek(0)
        if magic == b"\x93NUMPY":
            names, width, records = npy_records(file, options.skip, max_cells)
            yield Table(names, width, None, records, notes)
            return
        sheet = (xlsx_sheet if magic.startswith(b"PK\3\4") else text_sheet)(file, options, notes)
        layout = find_layout(sheet, _sample(sheet), options.header, notes)
        records = body_records(sheet, layout, drop_short, notes)
        yield Table(layout.names, layout.width, sheet.delimiter, records, notes)


def _sample(sheet: Sheet) -> list[Record]:
    sample, size = [], 0
    for line, row in sheet.records():
        if len(row) > limits.COLUMNS:
            raise TooLargeError(
                f"Line {line} has {len(row):,} cells, past the limit of {limits.COLUMNS:,} "
                "columns. The table must have one row per point."
            )
        if trimmed(row):
            sample.append((line, row))
            size += sum(map(len, row)) + len(row)
            if len(sample) == 1000 or size > limits.LINE_CHARACTERS:
                break
    if not sample:
        raise DataError("The file is empty, or --skip passes over all of it.")
    return sample
