"""Write predictions beside the columns that they were made for."""

import csv
import re
from collections.abc import Sequence
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from rbftune._io.tables.cells import is_number, name_key

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")


def distinct_names(
    columns: Sequence[str], added: Sequence[str], notes: list[str], verb: str = "wrote"
) -> list[str]:
    """The added names, with a suffix on each that is taken."""
    taken, found = set(map(name_key, columns)), []
    for wanted in added:
        name, count = wanted, 1
        while name_key(name) in taken:
            count += 1
            name = f"{wanted}_{count}"
        if name != wanted:
            notes.append(f"There is a column {wanted!r} already, so {verb} {name!r}.")
        taken.add(name_key(name))
        found.append(name)
    return found


class PredictionWriter:
    """A CSV file of copied text `columns`, then `added` columns of numbers.

    An added name that is taken gets a suffix; `added` and `notes` then say so.
    """

    def __init__(
        self, file: IO[str], columns: Sequence[str], added: Sequence[str], delimiter: str = ","
    ) -> None:
        self.notes: list[str] = []
        self.added = distinct_names(columns, added, self.notes)
        self._writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
        self._writer.writerow(map(_inert, [*columns, *self.added]))

    def write(self, columns: Sequence[Sequence[str]], values: ArrayLike) -> None:
        """Append rows. `values` has one column for each added name; NaN is left blank."""
        numbers = np.asarray(values, dtype=np.float64)
        numbers = numbers.reshape(len(numbers), len(self.added))
        copied = [map(_inert, column) for column in columns]
        new = [["" if v != v else repr(v) for v in column] for column in numbers.T.tolist()]
        self._writer.writerows(zip(*copied, *new, strict=True))


def _inert(cell: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if _FORMULA.match(cell) and not is_number(cell):
        cell = "'" + cell
    # Before Python 3.13 a lone carriage return is not quoted, and would start a new row.
    return cell.replace("\r\n", "\n").replace("\r", "\n") if "\r" in cell else cell
