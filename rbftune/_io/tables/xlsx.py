"""Rows of cells from an Excel workbook."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from rbftune._base import DataError, RbfTuneError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.cells import listed, shown
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.source import Record, Sheet, trimmed
from rbftune._io.tables.xlsx_marks import Marker, Marks, read_marks

# Only control characters: openpyxl has dropped what tells other escapes from a user's own text.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")


def xlsx_sheet(file: IO[bytes], options: ReadOptions, notes: list[str]) -> Sheet:
    try:
        import openpyxl.reader.excel
    except ImportError:
        raise DataError(
            "Reading .xlsx needs openpyxl: run `pip install openpyxl`, or save the sheet as CSV."
        ) from None
    with _parsing():
        # zipfile never unpacks more than a member declares, so the sum is a true bound.
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > limits.XLSX_UNPACKED_BYTES:
            raise TooLargeError(
                f"The workbook unpacks to {size / 2**20:,.0f} MiB, past the limit of "
                f"{limits.XLSX_UNPACKED_BYTES / 2**20:,.0f} MiB. Save the sheet as CSV."
            )
        reader = openpyxl.reader.excel.ExcelReader(
            file, read_only=True, data_only=True, keep_links=False
        )
        reader.read()
        sheet, read = _choose(reader.wb, options.sheet), reader.archive.open
        parts = {tab.name: link.target for tab, link in reader.parser.find_sheets()}
        with read(reader.parser.workbook_part_name) as book, read(parts[sheet.title]) as own:
            marks = read_marks(book, own)
    named = (options.sheet or "").strip().casefold() == sheet.title.strip().casefold()
    if len(reader.wb.worksheets) > 1 and not named:
        notes.append(f"Read the sheet {shown(sheet.title)} (--sheet chooses another).")
    for count, what in (
        (marks.uncalculated, "were never calculated, and count as missing"),
        (marks.doubtful, "were read as the 0 that is saved, which may be a stand-in"),
    ):
        if count:
            notes.append(f"{count:,} formula(s) {what}. Recalculate the workbook, and save it.")
    return Sheet(lambda: _records(sheet, marks, options))


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            yield
    except RbfTuneError:
        raise
    except Exception as error:  # zip, zlib, XML and openpyxl share no base class
        raise DataError(
            f"The file is a zip archive, but no readable .xlsx workbook ({shown(str(error))}). "
            "Save the table again as .xlsx or CSV."
        ) from error


def _choose(book: Any, wanted: str | None) -> Any:
    sheets, tabs = book.worksheets, [book[title] for title in book.sheetnames]
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers declare too few rows
    if wanted is None:
        for sheet in sheets:
            cells = (cell for row in islice(sheet.values, 1000) for cell in row)
            if sheet.sheet_state == "visible" and any(type(c) in (int, float) for c in cells):
                return sheet
        return sheets[0]
    by_name = {str(number): tab for number, tab in enumerate(tabs, 1)}
    by_name |= {tab.title.strip().casefold(): tab for tab in tabs}
    if (found := by_name.get(wanted.strip().casefold())) not in sheets:
        fault = f"There is no sheet {wanted!r}" if found is None else f"Sheet {wanted!r} is a chart"
        titles = listed([shown(sheet.title) for sheet in sheets])
        raise DataError(f"{fault}. The sheets with cells are {titles}.")
    return found


def _records(sheet: Any, marks: Marks, options: ReadOptions) -> Iterator[Record]:
    rows, marked = enumerate(sheet.values, 1), Marker(marks)
    while True:
        with _parsing():
            batch = list(islice(rows, 100))
        if not batch:
            return
        for number, values in batch:
            if number > limits.XLSX_ROWS:
                raise TooLargeError(f"The sheet is past the limit of {limits.XLSX_ROWS:,} rows.")
            row = marked(number, [_text(value, options.decimal) for value in values])
            if number > options.skip:
                yield number, trimmed(row)


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    if isinstance(value, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
    return "" if value is None else str(value)
