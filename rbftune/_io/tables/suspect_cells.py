"""Cells of a training table that often mean something other than they say."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._data.codes import find_codes, spelled
from rbftune._io.tables.table import Table

_FEWEST_ROWS = 8  # among fewer, any value can be far from the rest


def ends_in_marker(table: Table, columns: list[Array], lines: Index) -> bool:
    """Old formats close with one number in every column, such as 999 999 999."""
    last = columns[0][-1]
    if len(lines) < _FEWEST_ROWS or any(column[-1] != last for column in columns):
        return False
    above = np.column_stack(columns)[:-1]
    low, high = above.min(axis=0), above.max(axis=0)
    far = (low < high) & (np.maximum(low - last, last - high) > high - low)
    if not far.any() or (above == above[:, :1]).all():
        return False
    table.notes.append(
        f"Dropped line {lines[-1]} as an end marker: it has {spelled(last)} in every column, far "
        "from the other rows. If it is a point, move it up."
    )
    return True


def note_codes(table: Table, values: dict[int, Array], targets: list[int]) -> None:
    """Point out numbers that were taken at face value."""
    for j, column in values.items():
        # The fit itself refuses customary codes, and warns of a target's others.
        for code in () if j in targets else find_codes(column):
            table.notes.append(
                f"Took {spelled(code)} in {table.label(j)} as a value. If it marks missing data, "
                f"give --missing={spelled(code)} --drop-missing."
            )
