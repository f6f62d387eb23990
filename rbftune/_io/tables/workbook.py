"""Rows of cells from a workbook: .xlsx, .xls or .ods."""

import zipfile
from contextlib import suppress
from typing import IO, Any

from rbftune._base import DataError, TooLargeError, listing
from rbftune._io.tables import limits
from rbftune._io.tables.cells import shown
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.source import Row, Sheet, trimmed

WORKBOOK_MAGIC = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


def workbook_sheet(file: IO[bytes], options: ReadOptions, notes: list[str]) -> Sheet:
    try:
        import python_calamine as calamine
    except ImportError:
        raise DataError(
            "A workbook needs the excel extra: pip install 'rbftune[excel]'. Or save it as CSV."
        ) from None
    try:
        book = calamine.CalamineWorkbook.from_filelike(file)
        sheet, merged = _choose(book, options.sheet)
    except (calamine.CalamineError, OSError) as error:
        raise DataError(
            f"The file is no readable workbook ({shown(str(error))}). Save the table again as "
            ".xlsx or CSV, without a password."
        ) from error
    if sheet.total_height * sheet.total_width > limits.WORKBOOK_CELLS:
        raise TooLargeError(
            f"The sheet reaches to row {sheet.end[0] + 1:,} and column {sheet.end[1] + 1:,}, past "
            f"the limit of {limits.WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
        )
    if _lacks_results(file, book.sheet_names.index(sheet.name)):
        raise DataError(
            "The sheet's formulas were never calculated, and are all saved as 0. Open the workbook "
            "in a spreadsheet, and save it."
        )
    if len(book.sheet_names) > 1 and _key(options.sheet or "") != _key(sheet.name):
        notes.append(f"Read the sheet {shown(sheet.name)} (--sheet chooses another).")
    rows = _rows(sheet, merged, options.decimal or ".")
    return Sheet(lambda: enumerate(rows[options.skip :], options.skip + 1))


def _lacks_results(file: IO[bytes], place: int) -> bool:
    """XlsxWriter saves a 0 for each formula, and asks the spreadsheet to calculate on opening."""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(file) as archive:
        parts = "xl/workbook.xml", f"xl/worksheets/sheet{place + 1}.xml"
        book, cells = (archive.open(name).read(2**24) for name in parts)
        zeros, saved = cells.count(b"</f><v>0</v>"), cells.count(b"</f><v>")
        return b'fullCalcOnLoad="1"' in book and 0 < zeros == saved
    return False


def _key(name: str) -> str:
    return name.strip().casefold()


def _choose(book: Any, wanted: str | None) -> tuple[Any, list[Any]]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    tabs = book.sheets_metadata
    sheets = [tab for tab in tabs if tab.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        for tab in (tab for tab in sheets if tab.visible == SheetVisibleEnum.Visible):
            sheet, merged = _load(book, tab.name)
            if any(type(c) in (int, float) for row in sheet.to_python(nrows=1000) for c in row):
                return sheet, merged
        return _load(book, sheets[0].name if sheets else "")
    by_name = {str(number): tab for number, tab in enumerate(tabs, 1)}
    by_name |= {_key(tab.name): tab for tab in tabs}
    if (found := by_name.get(_key(wanted))) is None or found.typ != SheetTypeEnum.WorkSheet:
        fault = f"There is no sheet {wanted!r}" if found is None else f"Sheet {wanted!r} is a chart"
        titles = listing([shown(tab.name) for tab in sheets])
        raise DataError(f"{fault}. The sheets with cells are {titles}.")
    return _load(book, found.name)


def _load(book: Any, name: str) -> tuple[Any, list[Any]]:
    """A sheet and its merged ranges, which calamine cannot tell for .ods."""
    from python_calamine import MergedCellsNotSupported

    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False), []
    return sheet, sheet.merged_cell_ranges


def _rows(sheet: Any, merged: list[Any], decimal: str) -> list[Row]:
    def text(cell: object) -> str:
        if isinstance(cell, float):  # as a workbook stores whole numbers too
            return repr(cell).removesuffix(".0").replace(".", decimal)
        return str(cell)

    rows = [list(map(text, row)) for row in sheet.to_python(skip_empty_area=False)]
    # A merged cell belongs to each of its rows, but only to its first column, as a title does.
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1]:
            if any(row[:left] + row[left + 1 :]) and left < len(row):  # or it is no second point
                row[left] = rows[top][left]
    return list(map(trimmed, rows))
