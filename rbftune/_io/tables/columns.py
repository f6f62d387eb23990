"""Find columns by name or number, and check the cells of those in use."""

import difflib
import re
from collections.abc import Container, Mapping

import numpy as np

from rbftune._base import DataError, Index, Mask, listing
from rbftune._data.text import NUMERIC_SHARE
from rbftune._io.tables.cells import is_count, is_number, name_key, shown
from rbftune._io.tables.numbers import Column, Packed, as_strings, share_of_numbers
from rbftune._io.tables.options import Selection
from rbftune._io.tables.table import Table

_INDEX_NAMES = {"index", "id", "fid", "objectid", "row", "rowid", "rownames", "row.names", "level0"}
_INDEX_NAMES |= {"...1", "no."}  # readr's name for R's row names, and a spreadsheet's counter


def find_column(table: Table, wanted: str | int, *, by_number: bool = True) -> int:
    """An exact name wins over a loose one, and a name over a number from 1."""
    names = [table.name(column) for column in range(table.width)]
    keys = [name_key(name) for name in names]
    text = str(wanted).strip()
    if isinstance(wanted, str):
        found = [j for j, name in enumerate(names) if name == text]
        found = found or [j for j, key in enumerate(keys) if key == name_key(text)]
        if len(found) > 1:
            numbers = listing([str(j + 1) for j in found])
            raise DataError(
                f"Columns {numbers} are all called {shown(text)}. Rename them, or choose by number."
            )
        if found:
            return found[0]
    if by_number and is_count(text) and 1 <= int(text) <= table.width:
        return int(text) - 1
    if table.header is None or (by_number and is_number(text)):
        cause = "The file has no header: give" if table.header is None else "Give a name or"
        raise DataError(
            f"There is no column {shown(text)}. {cause} a number from 1 to {table.width}."
        )
    near = difflib.get_close_matches(name_key(text), keys, n=1)
    hint = f" Did you mean {shown(names[keys.index(near[0])])}?" if near else ""
    raise DataError(
        f"There is no column {shown(text)}.{hint} "
        f"The columns are {listing([shown(name) for name in names], 20)}."
    )


def find_columns(table: Table, selection: Selection | None) -> list[int]:
    """Text may list several columns with commas, unless it is itself a column's name."""
    if selection is None:
        return []
    keys = {name_key(name) for name in table.header or ()}
    wanted: list[str | int] = []
    for item in [selection] if isinstance(selection, str | int) else selection:
        wanted += (
            item.split(",") if isinstance(item, str) and name_key(item) not in keys else [item]
        )
    return [find_column(table, item) for item in wanted]


def why_not_input(table: Table, column: int, text: Packed) -> str | None:
    """Why a packed column is not taken for an input of numbers, or None if it is."""
    share = share_of_numbers(text)
    if share is None:
        return "empty"
    if share < NUMERIC_SHARE:
        return "text"
    if table.header is not None:
        key = name_key(table.header[column])
        leading = not any(table.header[:column])
        if (leading and not key) or re.fullmatch(r"unnamed:0(\.\d+)*", key):
            return "row labels"
        if not key or key in _INDEX_NAMES:
            cells = as_strings(text)
            if all(map(is_count, cells)) and len(set(cells)) == len(cells):
                return "row labels"
    return None


def usable_rows(
    table: Table,
    columns: Mapping[int, Column],
    lines: Index,
    drop_missing: bool,
    inputs: Container[int] = (),
    gaps: bool = False,
) -> Mask:
    """The rows with a value in every column. A cell that is wrong, not missing, never passes.

    Any of `inputs` could still be declared as labels. With `gaps`, no value is needed.
    """
    keep = np.ones(len(lines), dtype=bool)
    for j, column in () if gaps else columns.items():
        keep &= ~column.missing
        if column.missing.any() and not drop_missing:
            rows = np.flatnonzero(column.missing)
            cell = str(column.cells[rows[0]]).strip()
            raise DataError(
                f"Line {lines[rows[0]]} has no value in {table.label(j)} "
                f"({shown(cell) if cell else 'an empty cell'}){_also(lines[rows])}. "
                "Fill it in, or give --drop-missing to leave out such rows."
            )
    for j, column in columns.items():
        rows = np.flatnonzero(column.faulty & keep)
        if len(rows):
            cell = str(column.cells[rows[0]])
            mark = "point" if column.decimal == "." else "comma"
            other_mark = is_number(cell) and ("," in cell or column.decimal == ",")
            often = j in inputs and len(rows) > max(1, int(keep.sum()) / 10)
            raise DataError(
                f"Line {lines[rows[0]]} has {shown(cell)} in {table.label(j)}, which is not a "
                f"finite number{f' with a decimal {mark}' if other_mark else ''}"
                f"{_also(lines[rows])}. Correct it, declare it with --missing and give "
                "--drop-missing, or choose other columns with --inputs or --target."
                + " If the column holds labels, name it in --categories."
                * often
            )
    return keep


def _also(lines: Index) -> str:
    others = [str(line) for line in lines[1:].tolist()]
    return f"; see also line{'s' * (len(others) > 1)} {listing(others, 5)}" if others else ""
