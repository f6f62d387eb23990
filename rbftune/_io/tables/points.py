"""Stream a table of points to predict at."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import DataError, Index, StrPath, listing
from rbftune._io.tables.cells import is_number
from rbftune._io.tables.columns import find_column, find_columns, usable_rows, why_not_input
from rbftune._io.tables.numbers import NumberReader, as_strings, pack
from rbftune._io.tables.options import ReadOptions, Selection
from rbftune._io.tables.source import Cells, Row
from rbftune._io.tables.table import Table, open_table

Names = Sequence[str] | None
Labels = Mapping[int, Collection[str]]  # those that the model knows, by input


@dataclass(frozen=True, eq=False)
class PointChunk:
    X: NDArray[Any]  # (rows, d), in the model's order; of objects if it holds labels
    columns: list[Row]  # every column as text, in the file's order
    lines: Index


class PointStream:
    """Iterate once for the chunks. `dropped` and `notes` are complete after that."""

    def __init__(
        self,
        table: Table,
        inputs: list[int],
        names: Names,
        labels: Labels,
        drop: bool,
        options: ReadOptions,
    ) -> None:
        self._table, self._inputs, self._drop_missing = table, inputs, drop
        self._labels = {inputs[k]: known for k, known in labels.items()}
        self._reader = NumberReader(options, table.delimiter, table.notes)
        # A file with no header borrows the model's names for its inputs.
        borrowed = dict(zip(self._inputs, names, strict=True)) if names else {}
        self.column_names = tuple(
            table.header or (borrowed.get(j, table.name(j)) for j in range(table.width))
        )
        self.input_names = tuple(map(table.name, self._inputs))
        self.notes, self.layer, self.inputs = table.notes, table.layer, inputs
        self.dropped = 0
        self.unmatched = self._reader.unmatched

    def __iter__(self) -> Iterator[PointChunk]:
        table = self._table
        for lines, given in table.blocks(0):
            texts = [pack(column) for column in given]
            cells = [each if isinstance(each, list) else as_strings(each) for each in given]
            columns = {
                j: self._reader.labels(texts[j], self._labels[j])
                if j in self._labels
                else self._reader.read(texts, j, table.label(j), lines)
                for j in self._inputs
            }
            keep = usable_rows(table, columns, lines, self._drop_missing)
            for j in columns.keys() - self._labels.keys():
                # The output has decimal points, and its coordinates must read back the same.
                column, text = columns[j], str(texts[j]) if isinstance(given[j], list) else ""
                if column.decimal == "," or not text.isascii() or set(", ':d") & set(text):
                    cells[j] = list(map(repr, column.values.tolist()))
            kept = int(keep.sum())
            self.dropped += len(keep) - kept
            if kept:
                X = np.column_stack([column.values[keep] for column in columns.values()])
                mask = keep.tolist()
                yield PointChunk(X, [list(compress(column, mask)) for column in cells], lines[keep])
        if self.dropped:
            self.notes.append(f"Dropped {self.dropped:,} row(s) with a missing value.")


@contextmanager
def open_points(
    path: StrPath,
    *,
    dimension: int,
    names: Names = None,
    labels: Labels | None = None,
    located: Sequence[int] = (),
    inputs: Selection | None = None,
    drop_missing: bool = False,
    options: ReadOptions | None = None,
    chunk_rows: int = 20_000,
) -> Iterator[PointStream]:
    """Open the points for a model with `dimension` inputs, called `names` if it has names.

    `inputs` picks the file's columns instead, in the model's order. Otherwise a vector file's
    points give the inputs `located`, east and north. Dates count as `labels`, with none known.
    """
    options, labels = options or ReadOptions(), labels or {}
    with open_table(path, options, drop_short=drop_missing, whole=False) as table:
        if (first := next(blocks := table.blocks(chunk_rows), None)) is None:
            raise DataError("The file has no rows of data.")
        placed = dict(zip(located, (0, 1), strict=False)) if table.layer and inputs is None else {}
        if len(placed) == dimension or (placed and names):
            found = [
                placed[k] if k in placed else find_column(table, (names or ())[k], by_number=False)
                for k in range(dimension)
            ]
        else:
            found = _match(table, first[1], dimension, names, labels, inputs)
        begun = replace(table, blocks=lambda _: chain([first], blocks))
        yield PointStream(begun, found, names, labels, drop_missing, options)


def _match(
    table: Table,
    first: list[Cells],
    dimension: int,
    names: Names,
    known: Labels,
    inputs: Selection | None,
) -> list[int]:
    remedy = f"Choose the model's {dimension} input(s), in its order, with --inputs."
    by_position = inputs is None and not (names and table.header)
    worded = not all(own and all(map(is_number, own)) for own in known.values())
    if by_position:
        fit = (None, "text") if worded else (None,)
        found = [j for j, cells in enumerate(first) if why_not_input(table, j, pack(cells)) in fit]
    elif inputs is not None:
        found = find_columns(table, inputs)
    else:
        try:
            found = [find_column(table, name, by_number=False) for name in names or ()]
        except DataError as error:
            raise DataError(f"{error} {remedy}") from None
    labels = listing([table.label(j) for j in found]) or "none"
    if len(found) != dimension or len(set(found)) != dimension:
        kinds = "numbers and labels" if worded else "numbers"
        raise DataError(f"The columns of {kinds} ({labels}) do not fit the model. {remedy}")
    if by_position:
        table.notes.append(f"Matched the model's inputs by position: {labels}.")
    return found
