"""Rows of cells from an Excel workbook."""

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


def xlsx_sheet(file: IO[bytes], options: ReadOptions, notes: list[str]) -> Sheet:
    try:
        import openpyxl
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
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _choose(book.worksheets, options.sheet)
    if len(book.worksheets) > 1 and options.sheet is None:
        notes.append(f"Read the sheet {shown(sheet.title)} (--sheet chooses another).")
    return Sheet(lambda: _records(sheet, options))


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


def _choose(sheets: list[Any], wanted: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers declare too few rows
    if wanted is None:
        for sheet in sheets:
            cells = (cell for row in islice(sheet.values, 1000) for cell in row)
            if sheet.sheet_state == "visible" and any(type(c) in (int, float) for c in cells):
                return sheet
        return sheets[0]
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if wanted.strip().casefold() not in by_name:
        titles = listed([shown(sheet.title) for sheet in sheets])
        raise DataError(f"There is no sheet {wanted!r}. The sheets are {titles}.")
    return by_name[wanted.strip().casefold()]


def _records(sheet: Any, options: ReadOptions) -> Iterator[Record]:
    rows = enumerate(sheet.values, 1)
    while True:
        with _parsing():
            batch = list(islice(rows, 100))
        if not batch:
            return
        for number, values in batch:
            if number > limits.XLSX_ROWS:
                raise TooLargeError(f"The sheet is past the limit of {limits.XLSX_ROWS:,} rows.")
            if number > options.skip:
                yield number, trimmed([_text(value, options.decimal) for value in values])


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal or ".")
    return "" if value is None else str(value)
