"""A file of any format as column names and a stream of equally long rows."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rbftune._base import DataError, StrPath, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.body import body_records
from rbftune._io.tables.cells import shown
from rbftune._io.tables.layout import find_layout
from rbftune._io.tables.npy import npy_blocks
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.source import Block, Record, Row, Sheet, open_bytes, trimmed
from rbftune._io.tables.text import text_sheet
from rbftune._io.tables.vector import PointColumns
from rbftune._io.tables.workbook import WORKBOOK_MAGIC, workbook_sheet
from rbftune._io.vectors.layer import Layer, is_vector, read_layer

_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it to standard input",
    b"PAR1\x15": "in Parquet format. Save it as CSV",
    b"\x89HDF": "in HDF5 or NetCDF format. Save the table as CSV or .npy",
    b"SQLite": "a database, which cannot be piped. Give the name of a GeoPackage",
    b"%PDF-": "a PDF. Save the table as CSV",
}


@dataclass(frozen=True)
class Table:
    header: Row | None
    width: int
    delimiter: str | None
    blocks: Callable[[int], Iterator[Block]]  # of up to so many rows at a time; fewer if wide
    notes: list[str]  # grows as the blocks are read
    layer: Layer | None = None  # of a vector file, whose coordinates are the first two columns

    def name(self, column: int) -> str:
        return (self.header and self.header[column]) or f"column {column + 1}"

    def label(self, column: int) -> str:
        """The column as a message names it."""
        named = self.header and self.header[column]
        return f"column {shown(named) if named else column + 1}"


@contextmanager
def open_table(
    path: StrPath, options: ReadOptions, *, drop_short: bool, whole: bool, crs: Any = None
) -> Iterator[Table]:
    """Tell the format by content, not by name. With `drop_short`, short rows come out empty.

    A table that will be held `whole` has tighter limits than one that is streamed. A vector
    file's points are reprojected to any `crs`.
    """
    notes: list[str] = []
    if is_vector(os.fspath(path)):
        points = PointColumns.of(layer := read_layer(os.fspath(path), "Point"), crs, notes)
        yield Table(points.names, len(points.names), None, points.blocks, notes, layer)
        return
    max_bytes = limits.TRAINING_BYTES if whole else limits.POINTS_BYTES
    head = limits.TRAINING_BYTES if whole else limits.POINTS_HEAD_BYTES
    with open_bytes(path, max_bytes) as file:
        magic = file.read(6)
        file.seek(0)
        for start, what in _OTHER_FORMATS.items():
            if magic.startswith(start):
                raise DataError(f"The file is {what}.")
        if magic == b"\x93NUMPY":
            names, width, blocks = npy_blocks(file.name, options.skip)
            yield Table(names, width, None, blocks, notes)
            return
        read = (
            workbook_sheet if magic.startswith(WORKBOOK_MAGIC) else partial(text_sheet, head=head)
        )
        sheet = read(file, options, notes)
        layout = find_layout(sheet, _sample(sheet), options.header, notes)
        blocks = partial(_blocks, body_records(sheet, layout, drop_short, notes), layout.width)
        yield Table(layout.names, layout.width, sheet.delimiter, blocks, notes)


def _blocks(records: Iterator[Record], width: int, rows: int) -> Iterator[Block]:
    lines: list[int] = []
    # One flat list: a list for each row would keep the garbage collector busy.
    cells: Row = []
    size = 0
    for line, row in records:
        lines.append(line)
        cells += row
        size += len("".join(row)) + 50 * width
        if len(lines) == rows or size > max(2**24, 256 * rows):
            yield np.array(lines), [cells[j::width] for j in range(width)]
            lines, cells, size = [], [], 0
    if lines:
        yield np.array(lines), [cells[j::width] for j in range(width)]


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
