"""What openpyxl's stream of values leaves out: merged cells, and formulas with no result."""

from dataclasses import dataclass, field
from typing import IO, Any

from rbftune._io.tables.cells import UNCALCULATED
from rbftune._io.tables.source import Row

_TAG = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


@dataclass
class Marks:
    """Rows count from 1 and columns from 0."""

    # By first row: the column, the last row, and the text, or None for that of the first cell.
    spans: dict[int, list[tuple[int, int, str | None]]] = field(default_factory=dict)
    uncalculated: int = 0
    doubtful: int = 0  # formulas saved as 0, beside others that have results


def read_marks(workbook: IO[bytes], sheet: IO[bytes]) -> Marks:
    """From the XML of the workbook and of one of its sheets."""
    from openpyxl.utils import range_boundaries
    from openpyxl.xml.functions import iterparse

    # Programs that cannot calculate save a 0, and ask the spreadsheet to do it on opening.
    asked = any(part.get("fullCalcOnLoad") in ("1", "true") for _, part in iterparse(workbook))
    marks, solved, zeros = Marks(), set(), []

    def add(area: Any, text: str | None) -> None:
        left, top, right, bottom = area
        # A title that is merged across columns stays in the first.
        for column in range(left - 1, right if text else left):
            marks.spans.setdefault(top, []).append((column, bottom, text))
        marks.uncalculated += text is not None

    for _, part in iterparse(sheet):
        if part.tag == _TAG + "mergeCell":
            add(range_boundaries(part.get("ref")), None)
        elif part.tag == _TAG + "c" and (formula := part.find(_TAG + "f")) is not None:
            place = formula.get("ref") if formula.get("t") == "array" else part.get("r")
            saved = part.findtext(_TAG + "v")
            if place and not saved and part.get("t") != "str":
                add(range_boundaries(place), UNCALCULATED)
            elif place and asked and saved == "0":
                zeros.append(range_boundaries(place))
            elif place and asked:
                solved.add(range_boundaries(place)[0])
        elif part.tag == _TAG + "row":
            part.clear()
    for area in zeros:
        if area[0] in solved:
            marks.doubtful += 1
        else:
            add(area, UNCALCULATED)
    return marks


class Marker:
    """Applies the marks to a sheet's rows, given in order."""

    def __init__(self, marks: Marks) -> None:
        self._spans = marks.spans
        self._open: dict[int, tuple[int, str]] = {}

    def __call__(self, number: int, row: Row) -> Row:
        for column, last, text in self._spans.get(number, ()):
            own = "".join(row[column : column + 1])
            if text or self._open.get(column) != (number, UNCALCULATED):
                self._open[column] = last, text or own
        self._open = {column: span for column, span in self._open.items() if span[0] >= number}
        filled = any(row)  # a row that is merged in every column is no second point
        for column, (_, text) in self._open.items():
            row += [""] * (column + 1 - len(row))
            if text == UNCALCULATED or (filled and not row[column]):
                row[column] = text
        return row
