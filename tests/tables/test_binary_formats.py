import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest

from rbftune._base.errors import DataError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.training import read_training

ARRAY = np.array([[1.234, 0.1 + 0.2], [-5e-300, 7.0], [2.0, 3.0]])


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "array", [ARRAY, np.asfortranarray(ARRAY), ARRAY.astype(">f4"), ARRAY.astype(int)]
)
def test_npy_reads_exactly(read, array):
    table = read(npy(array))
    assert np.array_equal(np.column_stack([table.X, table.y]), array)
    assert not table.has_header


def test_npy_field_names_are_a_header(read):
    table = read(npy(np.array([(1, 2.5, "a")], dtype=[("x", "i4"), ("z", "f8"), ("g", "U3")])))
    assert (table.input_names, table.y.tolist()) == (("x",), [2.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (npy(ARRAY.astype(object)), "real numbers"),
        (npy(ARRAY.astype(complex)), "real numbers"),
        (npy(np.zeros((2, 2, 2))), "shape"),
        (npy(ARRAY)[:-1], "cut short"),
        (npy(ARRAY)[:20], "damaged"),
        (npy(np.array([[1, 2], [3, np.nan]])), "Line 2"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_npy_refusals(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_npy_from_a_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(npy(ARRAY))))
    assert np.array_equal(read_training("-").y, ARRAY[:, 1])


def test_ods(read):
    kinds = {str: 'string"><text:p>{}</text:p', float: 'float" office:value="{}"><text:p/'}
    cell = '<table:table-cell office:value-type="{}></table:table-cell>'.format
    rows = [["x", "y"], *ARRAY.tolist()]
    lines = ("".join(cell(kinds[type(each)].format(each)) for each in row) for row in rows)
    body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Data">{body}</table:table>')
    table = read(file.getvalue())
    assert (table.target_names, np.c_[table.X, table.y].tolist()) == (("y",), rows[1:])


def test_xlsx(read):
    rows = [["Survey"], [], [None, "x", "y", "remark"], [None, 1.234, "2,5"], [None, 3, 4, "wet"]]
    content = xlsx(About=[["Read me"]], Data=rows, More=[[8, 9]])
    table = read(content)
    assert (table.X.tolist(), table.y.tolist()) == ([[1.234], [3]], [2.5, 4])
    assert (table.input_names, table.lines.tolist()) == (("x",), [4, 5])
    assert "'Data'" in table.notes[0]
    assert read(content, decimal="comma").X.tolist() == [[1.234], [3]]
    assert read(content, sheet="more").y.tolist() == [9]
    with pytest.raises(DataError, match="'About', 'Data' and 'More'"):
        read(content, sheet="Less")


def test_xlsx_empty_last_cell(read):
    with pytest.raises(DataError, match="Line 1 has no value"):
        read(xlsx(Data=[[1.5, 2, None], [3, 4, 5], [6, 7, 8]]))


def test_a_stray_cell_counts_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 100)
    with pytest.raises(TooLargeError, match="row 52 and column 10"):
        read(xlsx(Data=[[1, 2], *[[]] * 50, [*[None] * 9, "x"]]))


def test_xlsx_cut_short(read):
    with pytest.raises(DataError, match="no readable"):
        read(xlsx(Data=[[1, 2]])[:-100])


def test_xlsx_without_the_extra(read, monkeypatch):
    content = xlsx(Data=[[1, 2]])
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(DataError, match="pip install"):
        read(content)
