"""Find the header and the first row of data among a sheet's first lines."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from rbftune._base import DataError
from rbftune._io.tables.cells import is_comment, is_count, is_missing, is_number, is_word, shown
from rbftune._io.tables.first_row import is_line_of_counts, is_numbered_header
from rbftune._io.tables.foreign_header import is_prose, recut
from rbftune._io.tables.source import Record, Row, Sheet, trimmed

_UNIT = re.compile(r"|-|%|[(\[].*[)\]]|°\w?|[kcmµ]?[mgs]|ft|deg\w*|pp[mb]|\w{1,3}/\w{1,3}")
_SEGMENT = re.compile(r">(?![=\d.]|-?\d)")  # and no value that is over a bound
_SURVEY_LINE = re.compile(r"(line|tie|base|random|test|trend|special)\s+[a-z]?\d\S*", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    names: Row | None  # "" for a column with no name
    width: int
    numeric: list[int]  # the columns that hold numbers in the first rows
    first_line: int = 0
    marked: bool = False  # every row starts like a comment, as labels #1, #2, ... do

    def is_comment(self, row: Row) -> bool:
        return is_comment(row) and not (self.marked and any(map(is_number, row[1:])))

    def starts_survey_line(self, row: Row) -> bool:
        """Above the points of each line, Geosoft writes a row such as "Line 10", and GMT a ">"."""
        cells = trimmed(row)
        if cells and _SEGMENT.match(cells[0].lstrip()):
            return True
        named = len(cells) <= 2 and _SURVEY_LINE.fullmatch(" ".join(cells).strip())
        return bool(named) and 0 in self.numeric


def find_layout(
    sheet: Sheet, sample: list[Record], header: bool | None, notes: list[str]
) -> Layout:
    """`sample` holds the first rows that are not blank."""
    rows = [row for _, row in sample]
    if header is None and (gslib := _gslib(rows)):
        start, titles = gslib
        notes.append(f"Read lines {sample[0][0]} to {sample[start - 1][0]} as a GSLIB header.")
        return Layout(titles, len(titles), list(range(len(titles))), sample[start][0])
    if [row[0].lower() for row in rows[:2]] == ["ncols", "nrows"]:
        raise DataError("The file is an ESRI ASCII raster. Save it with one row per point, as XYZ.")
    rows = [row for row in rows if not _SEGMENT.match(row[0].lstrip())] or rows
    shape = _shape(rows[1:] if header else rows, sheet)
    sample = [record for record in sample if not shape.starts_survey_line(record[1])] or sample
    sample = recut(sample, shape.width, sheet)
    rows = [row for _, row in sample]
    names, at, counts = None, None, False
    if header is not None:
        start = int(header)
        if header:
            names, at = _names(sample[0], rows[1:], shape, sheet, required=True), 0
    else:
        start = _first_data_row(rows, shape)
        headed = start > 0 and _is_header(rows[start - 1], shape)
        if not headed and is_numbered_header(sample[start], rows[start + 1 :], notes):
            start += 1
        if start:
            at = start - 1
            if (plain := _line_above(rows, start, shape)) is not None and _is_header(
                rows[plain], shape
            ):
                at = plain  # what follows it are remarks, even with a word for each column
            if at and _is_units(rows[at], rows[at - 1], shape):
                at -= 1
            # Comments and rules may stand between the header and the data.
            for above in range(at, -1, -1):
                names = _names(sample[above], rows[start:], shape, sheet, required=False)
                if names or not (is_comment(rows[above]) or _is_rule(rows[above])):
                    break
            at = above if names else None
        if names is None:
            _refuse_half_header(sample[start], shape)
            counts = is_line_of_counts(sample[start], rows[start + 1 :], sheet, notes)
    skipped = [record for i, record in enumerate(sample[:start]) if i != at]
    if skipped:
        line, row = skipped[0]
        more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
        notes.append(f"Skipped line {line} ({shown(' '.join(row))}){more} above the data.")
    width = max(shape.width, len(names or ()))
    if names is None and sheet.delimiter and len(rows[-1]) > width:
        notes.append(f"Ignored the empty cells after column {width}.")
    if names is not None:
        names = names + [""] * (width - len(names))
    return replace(shape, names=names, width=width, first_line=sample[start + counts][0])


def _gslib(rows: list[Row]) -> tuple[int, Row] | None:
    """A title (perhaps blank), the number of columns, then one name a line."""
    for at in (1, 0):
        words = " ".join(rows[at]).split() if at < len(rows) else []
        if not (words and is_count(words[0]) and all(map(is_number, words))):
            continue
        count = int(words[0])
        start = at + 1 + count
        if start < len(rows) and len(trimmed(rows[start])) == count:
            titles = rows[at + 1 : start]
            if not any(is_number(row[0]) for row in titles) and is_number(rows[start][0]):
                if at == 1 and is_number(rows[0][0]):
                    continue
                if all(len(row) != count or not is_number(row[-1]) for row in titles):
                    return start, [" ".join(row).strip() for row in titles]
    return None


def _shape(rows: list[Row], sheet: Sheet) -> Layout:
    """The width and the numeric columns that most rows agree on."""
    body = [row for row in rows if any(map(is_number, row))]
    plain = [row for row in body if not is_comment(row)]
    marked = not plain and not any(row[0].lstrip("#%/")[:1] in " " for row in body)
    body = body if marked else plain
    if not body:
        example = f" It starts with {shown(' '.join(rows[0]))}." if rows else ""
        raise DataError(
            f"Found no rows of numbers in the file.{example} Cells must be plain numbers, without "
            "units. If they are, give the --delimiter, or --skip the lines above the table."
        )
    if sheet.delimiter is not None:
        votes: Counter[int] = Counter()
        for row in body:
            votes[len(row)] += sum(map(is_number, row))
        usual = votes.most_common(1)[0][0]
        body = [row for row in body if len(row) == usual]
    width = max(len(trimmed(row)) for row in body)
    balance: Counter[int] = Counter()
    for row in body:
        for column, cell in enumerate(row):
            if not is_missing(cell):
                balance[column] += 1 if is_number(cell) else -1
    numeric = sorted(column for column, lead in balance.items() if lead >= 0)
    return Layout(None, width, numeric, marked=marked)


def _kinds(row: Row, shape: Layout) -> tuple[Row, Row]:
    """The numbers and the words that a row has in the numeric columns."""
    cells = [row[column] for column in shape.numeric if column < len(row)]
    return list(filter(is_number, cells)), list(filter(is_word, cells))


def _first_data_row(rows: list[Row], shape: Layout) -> int:
    def fullness(at: int) -> int:
        return -1 if shape.is_comment(rows[at]) else len(_kinds(rows[at], shape)[0])

    # Climb from a full row, so that faulty rows above it are refused, not passed over as titles.
    start = max(range(len(rows)), key=fullness)
    for at in range(start - 1, -1, -1):
        row = rows[at]
        if shape.is_comment(row):
            continue
        numbers, words = _kinds(row, shape)
        above = _line_above(rows, at, shape)
        headed = above is not None and _is_header(rows[above], shape)
        if _is_rule(row):
            is_data = False
        elif headed and len(row) >= shape.width and (numbers or not words):
            is_data = not _has_units(row, shape) or not words
        elif len(trimmed(row)) < shape.width or len(row) > shape.width + 1:
            is_data = len(numbers) > len(words) or all(map(is_missing, row))
        elif numbers:  # x, y, 2019, 2020 is a header
            named = len(words) > 1 and all(word.strip()[0].isalpha() for word in words)
            is_data = not (named and all(map(is_count, numbers)))
        else:  # - and NA may be units, sodium or missing values
            is_data = not words and (at > 0 or all(map(is_missing, row)))
        if not is_data:
            break
        start = at
    return start


def _line_above(rows: list[Row], at: int, shape: Layout) -> int | None:
    """The nearest line before `at` that is no comment."""
    return next((i for i in range(at - 1, -1, -1) if not shape.is_comment(rows[i])), None)


def _is_header(row: Row, shape: Layout) -> bool:
    """Whether the row has the table's width, and a word over each column of numbers."""
    named = [is_word(row[j]) or (j == 0 and not row[j]) for j in shape.numeric if j < len(row)]
    return len(trimmed(row)) == shape.width and all(named) and not _is_rule(row)


def _has_units(row: Row, shape: Layout) -> bool:
    cells = [cell.strip() for cell in row[: shape.width]]
    return sum(_UNIT.fullmatch(cell) is not None for cell in cells) > len(cells) / 2


def _is_rule(row: Row) -> bool:
    return not "".join(row).lstrip("#/").strip("-=_:+ ")


def _is_units(row: Row, above: Row, shape: Layout) -> bool:
    if len(trimmed(above)) != shape.width or not all(map(str.strip, above[1 : shape.width])):
        return False
    cells = [cell.strip() for cell in row[: shape.width]]
    repeats = len(set(cells)) < len(cells) and len(set(trimmed(above))) == shape.width
    return not is_comment(above) and (repeats or _has_units(row, shape))


def _names(
    record: Record, body: list[Row], shape: Layout, sheet: Sheet, *, required: bool
) -> Row | None:
    """The column names in a line above the data, or None if it is a title."""
    line, row = record
    spaced, comment = sheet.delimiter == " ", is_comment(row)
    if _is_rule(row) and not required:
        return None
    if comment:  # numpy.savetxt writes its header so
        row = [row[0].lstrip("#%/ "), *row[1:]]
        if len(row) == 1 or (spaced and not row[0]):
            row = row[0].split() + row[1:]
        numbers, words = _kinds(row, shape)
        if not required and ((numbers and not words) or is_prose(row)):  # or a point commented out
            return None
    if spaced and len(row) > shape.width:  # "depth (m)" is one name
        row = re.split(r"\0(?![(\[])", "\0".join(row))
    names = [" ".join(cell.replace("\0", " ").split()) for cell in trimmed(row)]
    count, width = len(names), shape.width
    if count == width:
        return names
    if count == width - 1 and count > 1 and not comment and _has_row_names(body, sheet):
        return ["", *names]
    # Whole numbers that never repeat may be R's row names, or an input under a title.
    labels = [other[0] for other in body]
    unsure = count == width - 1 and all(map(is_count, labels)) and len(set(labels)) == len(labels)
    if not required and (comment or (spaced and not unsure) or count < 2):
        return None
    padded = sheet.delimiter is None
    if count < width and (padded or len(row) >= width):
        return names
    if count > width and (padded or any(len(other) >= count for other in body)):
        return names
    first = next((other for other in body if len(trimmed(other)) == width), body[0])
    raise DataError(
        f"Line {line} has {count} names, but rows such as "
        f"{shown((sheet.delimiter or ' ').join(first))} have {width} cells. Give each column one "
        "name, and quote numbers that hold the delimiter. If the line is a title, "
        f"give --skip {line}."
    )


def _has_row_names(body: list[Row], sheet: Sheet) -> bool:
    """R's write.table gives its column of row names no header cell."""
    labels = [row[0].strip() for row in body]
    if len(set(labels)) < len(labels) or sheet.delimiter is None:
        return False
    if sheet.quoted_labels or not any(map(is_number, labels)):
        return True
    if not all(map(is_count, labels)):
        return False
    steps = {b - a for a, b in pairwise([0, *map(int, labels)])}
    if sheet.delimiter == ",":  # or else the extra cell may come from a decimal comma
        return steps == {1} and any("." in cell for row in body for cell in row)
    return steps == {1} or (sheet.delimiter != " " and min(steps) > 0)


def _refuse_half_header(record: Record, shape: Layout) -> None:
    line, row = record
    _, words = _kinds(row, shape)
    if words:
        raise DataError(
            f"Line {line} has {shown(words[0])} among numbers. If it is the header, give "
            f"--header{f' --skip {line - 1}' if line > 1 else ''}; if it is a title, "
            f"--skip {line}; if it is data, correct the cell."
        )
