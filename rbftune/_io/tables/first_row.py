"""First lines that are all numbers, and yet no data."""

from rbftune._base import DataError
from rbftune._io.tables.cells import is_comment, is_count, is_number, shown
from rbftune._io.tables.numbers import parse_number
from rbftune._io.tables.source import Record, Row, Sheet, trimmed


def is_numbered_header(record: Record, below: list[Row], notes: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, ..."""
    line, row = record
    cells = [cell.strip() for cell in trimmed(row)]
    indexed = cells[0] == ""
    labels = cells[indexed:]
    if not below or labels != [str(i) for i in range(len(labels))]:
        return False
    if indexed:
        return all(other[0].strip() for other in below)
    fractional = len(_fractional_columns(below, len(cells)))
    far = len(below) >= 10 and any(_is_far(j, below, j) for j in range(len(cells)))
    if len(cells) > 1 and (far or fractional >= (2 if len(cells) == 2 else 1)):
        raise _either(record, "column labels", f"--header{_skip(line - 1)}")
    if len(cells) > 1:
        notes.append(
            f"Took line {line} ({shown(' '.join(cells))}) as a point. If it is column labels, "
            f"give --header{_skip(line - 1)}."
        )
    return False


def is_line_of_counts(record: Record, below: list[Row], sheet: Sheet, notes: list[str]) -> bool:
    """Old formats start with whole numbers, one of which counts the rows that follow."""
    line, row = record
    cells = trimmed(row)
    if not below or not all(map(is_count, cells)):
        return False
    counts = [int(cell) for cell in cells]
    width = len(trimmed(below[0]))
    fractional = _fractional_columns(below, len(cells))
    # In a handful of rows, any value can be far from the rest.
    far = [j for j, n in enumerate(counts) if len(below) >= 10 and _is_far(n, below, j)]
    short = len(row) < width
    if not (short or far or fractional):
        return False
    rows = sum(n > line and bool(trimmed(r)) and not is_comment(r) for n, r in sheet.records())
    if rows in counts:
        stands_out = counts.index(rows) in far
        states_width = rows >= 10 and width in counts
        if short or (stands_out and states_width) or (fractional and (stands_out or states_width)):
            notes.append(
                f"Skipped line {line}, which counts the {rows} rows below it "
                "(--no-header reads it as data)."
            )
            return True
        if stands_out:
            raise _either(record, "counts", f"--skip {line}")
    elif not short and width in counts and set(far) & set(fractional):  # a file cut short
        raise _either(record, "counts", f"--skip {line}")
    if fractional and len(far) == width and len(set(counts)) == width:  # such as years
        raise _either(record, "column labels", f"--header{_skip(line - 1)}")
    return False


def _fractional_columns(rows: list[Row], width: int) -> list[int]:
    """The columns whose numbers are almost never written as whole ones."""
    found = []
    for column in range(width):
        cells = [row[column] for row in rows if column < len(row) and is_number(row[column])]
        if sum(is_count(cell.strip().lstrip("+-")) for cell in cells) < 0.1 * len(cells):
            found.append(column)
    return found


def _is_far(value: int, rows: list[Row], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row)]
    values = [parse_number(cell, "," if "," in cell else ".") for cell in cells]
    known = [number for number in values if number is not None]
    if not known:
        return False
    low, high = min(known), max(known)
    return low < high and not 2 * low - high <= value <= 2 * high - low


def _skip(lines: int) -> str:
    return f" --skip {lines}" if lines else ""


def _either(record: Record, what: str, remedy: str) -> DataError:
    line, row = record
    return DataError(
        f"Line {line} ({shown(' '.join(row))}) could be {what} or a point. "
        f"Give {remedy} if it is {what}, or --no-header{_skip(line - 1)} if it is a point."
    )
