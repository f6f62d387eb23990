"""The rows of data, without the comments among them or the text below them."""

import re
from collections import Counter
from collections.abc import Iterator

from rbftune._base import DataError
from rbftune._io.tables.cells import is_number, is_word, shown
from rbftune._io.tables.layout import Layout
from rbftune._io.tables.source import Record, Row, Sheet, trimmed

_SUMMARY = re.compile(
    r"\s*((?:grand |sub)?total|sum|mean|average|median|std|stdev|minimum|maximum)s?:?\s*",
    re.IGNORECASE,
)
# Each could name a site, so it counts only below another summary.
_FURTHER_SUMMARY = re.compile(r"\s*(min|max|sd|count):?\s*", re.IGNORECASE)


def body_records(
    sheet: Sheet, layout: Layout, drop_short: bool, notes: list[str]
) -> Iterator[Record]:
    """Rows of exactly the table's width. With `drop_short`, a short row comes out empty."""
    width, first_line = layout.width, layout.first_line
    # A workbook omits any empty cells at the end of a row, and people omit remarks.
    least = 0 if sheet.delimiter is None else max(layout.numeric, default=0) + 1
    labelled = 0 not in layout.numeric
    comments = headings = 0
    summaries: Counter[str] = Counter()
    footer: list[Record] = []  # held back: only if no data follow is it a footer

    def fitted(line: int, row: Row) -> Record:
        if len(trimmed(row)) > width or (len(row) < least and not drop_short):
            raise _misfit(line, row, width, sheet.delimiter or " ")
        return line, [""] * width if len(row) < least else (row + [""] * width)[:width]

    for line, row in sheet.records():
        if line < first_line:
            headings += layout.starts_survey_line(row)
            continue
        plain = len(row) == width and not (labelled or footer)
        if plain and row[0][-1:].isdigit() and row[0][0] in "0123456789-":
            yield line, row  # the usual row, with the fewest checks
            continue
        cells = trimmed(row)
        if not cells or cells == ["```"]:  # the end of a table pasted from Markdown
            continue
        if layout.is_comment(row):
            comments += 1
            continue
        if layout.starts_survey_line(row):
            headings += 1
            continue
        summary = _SUMMARY.fullmatch(row[0]) or (footer and _FURTHER_SUMMARY.fullmatch(row[0]))
        if summary:
            summaries[summary[1].lower()] += 1
        # A label that recurs is a category. A lone label is a row whose numbers are missing.
        is_total = summary and summaries[summary[1].lower()] == 1
        is_prose = not labelled and is_word(row[0]) and not any(map(is_number, cells))
        if is_total or (is_prose and len(cells) < width and len(footer) < 100):
            footer.append((line, row))
            continue
        for record in footer:
            yield fitted(*record)
        footer.clear()
        yield (line, row) if len(row) == width else fitted(line, row)
    if comments:
        notes.append(f"Skipped {comments:,} comment line(s) among the data.")
    if headings:
        notes.append(f"Skipped {headings:,} heading(s) of survey lines.")
    if footer:
        line, row = footer[0]
        notes.append(f"Skipped the footer below the data, from line {line} ({shown(row[0])}).")
    if summaries.total() > len(footer):
        notes.append(f"Took rows labelled {shown(next(iter(summaries)))} as points, not as sums.")


def _misfit(line: int, row: Row, width: int, delimiter: str) -> DataError:
    short = len(row) < width
    tip = "--drop-missing leaves out short rows" if short else "quote cells that hold the delimiter"
    return DataError(
        f"Line {line} ({shown(delimiter.join(row))}) has {len(row)} cell(s) where the table has "
        f"{width}. Correct the line ({tip}), or give the right --delimiter or --skip."
    )
