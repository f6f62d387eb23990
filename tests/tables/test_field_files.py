"""Files as instruments, old programs and spreadsheets write them."""

import io

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from rbftune import DataError, Tuner
from rbftune._data.codes import find_codes

ROWS = (np.random.default_rng(0).random((20, 3)) * [9, 9, 3] + [0, 0, 10]).round(3)


def text(rows=ROWS, header="x,y,z", delimiter=","):
    return "\n".join([header, *(delimiter.join(map(str, row)) for row in rows)])


def numbers(table):
    return np.column_stack([table.X, table.y]).tolist()


@pytest.mark.parametrize("codes", [[-999.9999], [-99], [0], [1e31], [-8888, -77, 555]])
def test_a_repeated_far_value_is_a_code_whatever_its_digits(codes):
    assert find_codes(np.r_[ROWS[:, 2], codes, codes]) == codes


@pytest.mark.parametrize(
    "values",
    [
        [*ROWS[:, 2], 500],
        [*ROWS[:, 2], 14, 14],
        [*ROWS[:, 2], *[0] * 20],
        [0, 1] * 10,
        np.repeat(10.0 ** np.arange(7), 3),
        np.repeat([0, 1, 2, 5, 10, 50], 4),
    ],
    ids=["lone", "cap", "plateau", "flag", "decades", "doses"],
)
def test_what_is_no_code(values):
    assert find_codes(np.array(values, dtype=float)) == []


def test_a_code_is_named_with_all_its_digits(read):
    rows = ROWS.copy()
    rows[[3, 8], 0], rows[[4, 9], 2] = -77.123456789, -999.9999
    table = read(text(rows))
    assert "--missing=-77.123456789 " in "".join(table.notes)
    assert "-999.9999, far" in "".join(Tuner(epsilon=1).fit(table.X, table.y).warnings)


def test_only_a_marker_that_matches_nothing_is_noted(read):
    rows = [[*row, "a"] for row in ROWS] + [[1, 1, "-7.0", "a"], [1, "nd", 1, "a"], [2, 2, 2, "?"]]
    markers = ("-7", "nd", "?", "-777", "ND")
    table = read(text(rows, "x,y,z,g"), groups="g", missing=markers, drop_missing=True)
    assert [note.split()[1] for note in table.notes if "matches no" in note] == ["'-777'", "'ND'"]


def test_a_marker_matches_in_an_array_of_float32(read):
    np.save(file := io.BytesIO(), np.r_[ROWS, [[1, 1, -999.9]]].astype("float32"))
    assert read(file.getvalue(), missing=("-999.9",), drop_missing=True).dropped == 1


@pytest.mark.parametrize("marker", [999, -1, 0, 1e30])
def test_an_end_marker_is_dropped_with_a_note(read, marker):
    table = read(text([*ROWS, [marker] * 3]))
    assert (numbers(table), table.dropped) == (ROWS.tolist(), 1)
    assert "line 22 as an end marker" in "".join(table.notes)


@pytest.mark.parametrize("last", [[11, 11, 11], [999, 999, 12]])
def test_a_last_point_is_no_end_marker(read, last):
    assert numbers(read(text([*ROWS, last])))[-1] == last


@pytest.mark.parametrize("rows", [" ", ",", ";", "\t", "|"])
@pytest.mark.parametrize("header", [" ", ",", ", ", "; ", "\t", " | "])
@pytest.mark.parametrize("start", ["", "# ", "# Ground survey data\n#"])
def test_a_header_may_have_any_delimiter(read, start, header, rows):
    table = read(text(ROWS[:4], start + header.join(["east", "north", "depth"]), rows))
    assert (*table.input_names, *table.target_names) == ("east", "north", "depth")
    assert numbers(table) == ROWS[:4].tolist()


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("# east m, north m, depth m", "east m"),
        ("east m\tnorth m\tdepth m", "east m"),
        ('"east, m","north, m","depth, m"', "east, m"),
        ("x,y,z\nm,m,ppm", "x"),
        ("x\u00a0y\u00a0z", "x"),
        ("# x y z\n# Made by Ann, Bo, and Cy", "x"),
    ],
)
def test_names_above_spaced_rows(read, header, name):
    assert read(text(header=header, delimiter=" ")).input_names[0] == name


@pytest.mark.parametrize(
    "header", ["/ Survey\n/ X Y MAG\n/==== ==== ====\n/", "/X Y MAG\n//Flight 3"]
)
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_geosoft_xyz(read, header, delimiter):
    rows = [["Line  10"], *ROWS[:5], ["//Date 2020/01/02"], ["LINE L20.1"], *ROWS[5:9]]
    rows += [[1, 2, "*"], ["Tie 5"], *ROWS[9:]]
    table = read(text(rows, header, delimiter), drop_missing=True)
    assert (numbers(table), table.target_names, table.dropped) == (ROWS.tolist(), ("MAG",), 1)
    assert "3 heading(s)" in "".join(table.notes)


@pytest.mark.parametrize("label", ["Line 10", "/data/a.txt"])
def test_a_label_is_neither_a_heading_nor_a_comment(read, label):
    rows = [["a", *row] for row in ROWS] + [
        [label, 1, 2, 3],
        ["Line 11", "", "", ""],
        ["b", 2, 3, 4],
    ]
    table = read(text(rows, "site,x,y,z"), drop_missing=True)
    assert (len(table.y), table.dropped) == (22, 1)


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#¡VALOR!", "#ДЕЛ/0!", "#N/D", "Err:502"])
def test_any_spreadsheet_error_is_missing_in_any_column(read, error):
    rows = [[error, 1, 2, "a"], [1, 2, error, "a"], [1, 2, 3, error], *([*r, "b"] for r in ROWS)]
    table = read(text(rows, "x,y,z,g"), groups="g", drop_missing=True)
    assert (numbers(table), table.dropped) == (ROWS.tolist(), 3)


def workbook(edit, header=("x", "y", "z")):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([header, *ROWS]):
            sheet.write_row(line, 0, row)
        edit(sheet)
    return file.getvalue()


def test_a_formula_with_no_saved_value_is_missing(read):
    book = openpyxl.Workbook()
    for row in [*ROWS.tolist(), [1, 2, "=A1"]]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    with pytest.raises(DataError, match="Line 21 has no value"):
        read(file.getvalue())


def test_formulas_that_were_saved_as_zeros_are_refused(read):
    with pytest.raises(DataError, match="never calculated"):
        read(workbook(lambda sheet: sheet.write_formula(1, 2, "=3+4")))


def test_a_formula_gives_its_saved_result(read):
    def edit(sheet):
        sheet.write_formula(1, 2, "=3+4", value=7)
        sheet.write_formula(2, 2, "=1/0", value="#DIV/0!")

    table = read(workbook(edit), drop_missing=True)
    assert (table.y[0], table.dropped) == (7, 1)


def test_a_merged_cell_belongs_to_each_of_its_rows(read):
    def edit(sheet):
        sheet.write_string(2, 0, "")
        sheet.merge_range(1, 0, 2, 0, 4.5)
        sheet.merge_range(1, 3, 10, 3, "north")
        sheet.merge_range(11, 3, 21, 4, "south")
        for column in range(3):  # one point, two rows tall
            sheet.merge_range(20, column, 21, column, ROWS[-1, column])

    table = read(workbook(edit, ["x", "y", "z", "site"]), groups="site")
    assert table.groups.tolist() == ["north"] * 10 + ["south"] * 10
    assert table.X[:3, 0].tolist() == [4.5, 4.5, ROWS[2, 0]]


def test_escapes_in_names_are_undone(read):
    table = read(workbook(lambda _: None, ["east\r\n(m)", "cell_x1234_", "z"]))
    assert table.input_names == ("east (m)", "cell_x1234_")


def test_sheets_are_numbered_as_their_tabs(read):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Sheet1!A1:B1"})
        book.add_chartsheet().set_chart(chart)
        for tab in (2, 3):
            book.add_worksheet().write_row(0, 0, [0.5, tab])
    assert [read(file.getvalue(), sheet=tab).y[0] for tab in "23"] == [2, 3]
    with pytest.raises(DataError, match="is a chart"):
        read(file.getvalue(), sheet="1")
