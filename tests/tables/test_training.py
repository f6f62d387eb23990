import io
import sys

import numpy as np
import pandas as pd
import pytest

from rbftune._base.errors import DataError, SettingsError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.training import read_training

CLEAN = "x,y,z\n1.5,20,300\n2.5,10,-4\n4,30,5.25\n"
ROWS = [[1.5, 20, 300], [2.5, 10, -4], [4, 30, 5.25]]
BODY = CLEAN.partition("\n")[2]
FRAME = pd.DataFrame(ROWS, columns=list("xyz"))


def numbers(table):
    return np.column_stack([table.X, table.y]).tolist()


def each_line(template, header):
    return header + "\n" + "".join(template.format(line) + "\n" for line in BODY.splitlines())


SAME = {
    "title": "Survey of 2020, north field\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "metadata": "Rows,3\nVersion,2,\nSite,North\n" + CLEAN,
    "comments": "# by hand\nx,y,z\n# metres\n1.5,20,300\n#9,9,9\n2.5,10,-4\n4,30,5.25\n",
    "first row commented out": "x,y,z\n#9,9,9\n" + BODY,
    "first row commented out, savetxt": "# x,y,z\n#9,9,9\n" + BODY,
    "remark of three words": "x,y,z\n# all in metres\n" + BODY,
    "remark of three words, spaced": ("x,y,z\n# all in metres\n" + BODY).replace(",", " "),
    "ERDDAP units": "x,y,z\ndegrees_east,degrees_north,degree_C\n" + BODY,
    "total under numbers": CLEAN + "Total,,301.25\n",
    "statistics": each_line("a,{}", "site,x,y,z") + "Median,2.5,20,5\nSD,1,9,9\nMax,4,30,300\n",
    "readr": FRAME.to_csv(index_label="...1"),
    "savetxt": "# x y z\n" + BODY.replace(",", " "),
    "savetxt with commas": "# x y z\n" + BODY,
    "units": "x,y,z\nm,m,ppm\n" + BODY,
    "units in brackets": "x,y,z\n[km],[s],[-]\n" + BODY,
    "group names": "place,,value\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "code fence": "```csv\n" + CLEAN + "```\n",
    "code fence, labelled": "```\n" + each_line("a,{}", "site,x,y,z") + "```\n",
    "markdown": each_line("|{}|", "|x|y|z|\n|--|--|--|").replace(",", "|"),
    "footer": CLEAN + ",,\nSource: field book,,\n\x1a",
    "total": each_line("a,{}", "site,x,y,z") + "Total,8,60,301.25\n",
    "trailing separators in the data": each_line("{},", "x,y,z"),
    "trailing separator in the header": "x,y,z,\n" + BODY,
    "text beside": each_line('Site 1,{},"wet, 2 m\ndeep"', "site,x,y,z,remark"),
    "dates beside": each_line("01.02.2020,{},2020-02-01 10:00", "day,x,y,z,time"),
    "spaced text in tabs": each_line("12 Jan 2020,{}", "day,x,y,z").replace(",", "\t"),
    "omitted remarks": "x,y,z,remark\n1.5,20,300\n2.5,10,-4,wet\n4,30,5.25\n",
    "labels like comments": each_line("#7,{}", "site,x,y,z"),
    "a labelled row commented out": each_line("a,{}", "site,x,y,z") + "#b,9,9,9\n",
    "pandas index": FRAME.to_csv(),
    "pandas index twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "pandas reset_index": FRAME.reset_index().to_csv(index=False),
    "R write.csv": '"","x","y","z"\n"7",1.5,20,300\n"3",2.5,10,-4\n"9",4,30,5.25\n',
    "R write.table": '"x" "y" "z"\n"7" 1.5 20 300\n"3" 2.5 10 -4\n"9" 4 30 5.25\n',
    "R unquoted": "x\ty\tz\n1\t1.5\t20\t300\n2\t2.5\t10\t-4\n5\t4\t30\t5.25\n",
    "GSLIB": "Wells, 3 of them\n3\nx\ny\nz\n" + BODY.replace(",", "  "),
    "GSLIB with grid size": "\n3 3 1 1\nx\ny\nz\n" + BODY.replace(",", "  "),
    "typography": CLEAN.replace("-", "\u2212").replace("300", "3.0D+02"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_as_people_save_it_reads_as_the_clean_one(read, form):
    table = read(SAME[form])
    assert numbers(table) == ROWS
    assert (table.input_names, table.target_names) == (("x", "y"), ("z",))


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "Skipped line 1"),
        ("comments", "1 comment"),
        ("total", "line 5 ('Total')"),
        ("text beside", "'remark' (text)"),
        ("pandas index", "column 1 (row labels)"),
        ("GSLIB", "GSLIB"),
    ],
)
def test_decisions_are_noted(read, form, note):
    assert note in " ".join(read(SAME[form]).notes)


def test_a_clean_table_has_no_notes(read):
    assert read(CLEAN).notes == ()


def test_no_header(read):
    table = read("My three data points\n" + BODY.replace(",", " "))
    assert numbers(table) == ROWS
    assert not table.has_header
    assert table.input_names == ("column 1", "column 2")


def test_lines_count_blank_and_continued_lines(read):
    table = read('title\n\nx,y,remark\n1,2,"a\nb"\n\n3,NA,\n5,6,\n', drop_missing=True)
    assert (table.lines.tolist(), table.dropped) == ([4, 8], 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x;y\n1,5;2\n1.234,5;3\n1.234;4\n", [[1.5, 2], [1234.5, 3], [1234, 4]]),
        ("x;y\n1.234;0,5\n850;2\n", [[1234, 0.5], [850, 2]]),
        ("x;y\n1,234;0,5\n", [[1.234, 0.5]]),
        ('x,y\n"1,234",0.5\n', [[1234, 0.5]]),
        ("x;y\n1\u00a0234,5;1'000\n", [[1234.5, 1000]]),
        ("1,5 200,5\n2,5 300,5\n", [[1.5, 200.5], [2.5, 300.5]]),
        ("1.234\t5\n2.345\t6\n", [[1.234, 5], [2.345, 6]]),
        ("x,y,2020\n1,2,3\n", [[1, 2, 3]]),
        ("x,Na\n1,2\n", [[1, 2]]),
        (",0,1\n0,1.5,2\n1,2.5,3\n", [[1.5, 2], [2.5, 3]]),
        ("kind,x,y\na,1,2\ntotal,3,4\ntotal,5,6\n", [[1, 2], [3, 4], [5, 6]]),
    ],
)
def test_cells_elsewhere_settle_a_doubt(read, text, expected):
    assert numbers(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "message", "way_out", "expected"),
    [
        ("x;y\n1,234;5\n", "'1,234'.*line 2.*--decimal", {"decimal": "comma"}, [[1.234, 5]]),
        ("x;y\n1.234;5\n", "'1.234'.*--decimal", {"decimal": ","}, [[1234, 5]]),
        ("x;y\n2.5;1\n1,234;5\n", "line 3", {"decimal": "point"}, [[2.5, 1], [1234, 5]]),
        ("x,y\n1,NA\n3,4\n", "Line 2.*'y'.*--drop-missing", {"drop_missing": True}, [[3, 4]]),
        ("1,\n3,4\n", "Line 1.*--drop-missing", {"drop_missing": True}, [[3, 4]]),
        ("NA,NA\n3,4\n", "Line 1.*--drop-missing", {"drop_missing": True}, [[3, 4]]),
        ("s,x,y\na,,\nb,3,4\n", "Line 2.*--drop-missing", {"drop_missing": True}, [[3, 4]]),
        ("x y\n2 1 2\n7 3 4\n", "Line 1.*--skip 1", {"skip": 1}, [[2, 1, 2], [7, 3, 4]]),
        ("x y\n1\n3 4\n", "Line 2.*1 cell", {"drop_missing": True}, [[3, 4]]),
        ("x,y,z\n1,2,NA\n", "'z'.*--target", {"target": "y"}, [[1, 2]]),
        ("x,y,z\n1,2,5 m\n", "Line 2.*'5 m'", {"target": "y", "inputs": "x"}, [[1, 2]]),
        ("x,y\n1,bdl\n3,4\n", "'bdl'", {"missing": ("bdl",), "drop_missing": True}, [[3, 4]]),
        ("x,500\n3,4\n", "Line 1.*'x'.*--header", {"header": True}, [[3, 4]]),
        ("0,1\n0.5,1.5\n", "Line 1.*--header", {"header": True}, [[0.5, 1.5]]),
        ("0,1\n0.5,1.5\n", "--no-header", {"header": False}, [[0, 1], [0.5, 1.5]]),
        ("a, b, c\n1,2\n", "Line 1.*--skip 1", {"skip": 1}, [[1, 2]]),
        ("1:2\n3:4\n", "--delimiter", {"delimiter": ":"}, [[1, 2], [3, 4]]),
    ],
)
def test_a_refusal_has_a_way_out(read, text, message, way_out, expected):
    with pytest.raises(DataError, match=message):
        read(text)
    assert numbers(read(text, **way_out)) == expected


@pytest.mark.parametrize("typo", ["2.x", "1_0", "inf", "1e999", "2..5", '"2,5"', "two", "0x10"])
@pytest.mark.parametrize("header", ["x,y,z\n", ""])
@pytest.mark.parametrize("row", range(4))
@pytest.mark.parametrize("column", range(3))
def test_one_typo_is_never_passed_over(read, typo, header, row, column):
    rows = [["1.5", "2.5", "3.5"] for _ in range(4)]
    rows[row][column] = typo
    with pytest.raises(DataError, match=f"Line {row + 1 + bool(header)} has"):
        read(header + "\n".join(map(",".join, rows)), drop_missing=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x\n1\n2\n", "too few columns"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "Line 3.*3 cell"),
        ("x,y\n1,2,5\n2,3,5\n", "2 names"),
        ("x,y\n1,2\nbreak\n3,4\n", "Line 3"),
        ("x,y\n1,2\nx,y\n3,4\n", "Line 3"),
        ('x,y,remark\n1,2,"wet\n3,4,dry\n', "Line 2.*quote"),
        ("x,y,z\n15,bdl,lost\n" + BODY, "Line 2 has 'bdl'"),
        ("x,y,z\n15,bdl,bdl\n" + BODY, "Line 2 has 'bdl'"),
        ("ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1.5 2\n3 4\n", "raster"),
        (b"\x1f\x8b\x08", "gzip"),
        (b"1,2\n3,\0\n" + b"5,6\n" * 9, "Line 2.*binary"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_a_first_line_of_counts(read):
    points = "".join(f"{10 + i / 8:.4f} {3 + i / 16:.4f} 1300\n" for i in range(40))
    for counts in ("3 40 16\n", "40\n"):
        table = read(counts + points)
        assert table.lines[0] == 2
        assert "counts the 40 rows" in table.notes[0]
    assert len(read("3 40 16\n" + points, header=False).y) == 41
    assert len(read("0 0 1300\n" + points).y) == 41
    with pytest.raises(DataError, match="--skip 1"):
        read("3 8000 16\n" + points)


@pytest.mark.parametrize("labels", ["2019,2020", "0,1"])
def test_numbers_as_column_labels_are_not_taken_for_a_point(read, labels):
    text = labels + "\n" + "".join(f"{500 + i},{i}.5\n" for i in range(12))
    with pytest.raises(DataError, match="could be column labels"):
        read(text)
    assert len(read(text, header=True).y) == 12


def test_a_first_row_like_pandas_labels(read):
    assert "--header" in read("0,1,2\n5,3,4\n7,0,1\n").notes[0]
    table = read("t,y\n0,1\n0.5,1.5\n")  # under a header it can only be a point
    assert (numbers(table), table.notes) == ([[0, 1], [0.5, 1.5]], ())


def test_a_counter_is_ignored_in_any_column(read):
    text = '"","X","x","z"\n' + "".join(f'"{i}",{i},{i * i},0.5\n' for i in range(1, 7))
    assert read(text).input_names == ("x",)


def test_choosing_columns(read):
    text = "Site,East (m),North M,err,a,b\nwell 1,1,2,0.5,3,4\n007,5,6,0.25,7,8\n"
    table = read(text, target="B, 5", groups="site", sigma=4)
    assert table.X.tolist() == [[1, 2], [5, 6]]
    assert table.y.tolist() == [[4, 3], [8, 7]]
    assert table.groups.tolist() == ["well 1", "007"]
    assert table.sigma.tolist() == [0.5, 0.25]
    assert read(text, inputs=["north_m", "east(m)"], groups=2).X.tolist() == [[2, 1], [6, 5]]


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"target": "zink"}, "Did you mean 'zinc'"),
        ({"target": "0"}, "1 to 4"),
        ({"inputs": "x"}, "Columns 1 and 2"),
        ({"inputs": "zinc", "target": 4}, "twice"),
        ({"groups": "g"}, "Line 2 has no value"),
    ],
)
def test_a_wrong_choice_of_columns(read, choice, message):
    with pytest.raises(DataError, match=message):
        read("x,x,g,zinc\n1,2,,3\n", **choice)


def test_missing_cells_in_unused_columns_drop_nothing(read):
    assert read("x,u,y\n1,NA,2\n3,4,5\n", inputs="x").y.tolist() == [2, 5]


def test_a_code_that_is_given_as_missing(read):
    text = "x,y\n1,-999.00\n2,3\n"
    assert read(text, missing=("-999",), drop_missing=True).y.tolist() == [3]


def test_an_encoding_by_name(read):
    content = "ось,y\n1,2\n".encode("cp1251")
    assert read(content, encoding="cp1251").input_names == ("ось",)
    with pytest.raises(DataError, match="--encoding"):
        read(content, encoding="utf-8")


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    assert numbers(read_training("-")) == ROWS


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(DataError, match="Cannot read"):
            read_training(path)


def test_proof_of_the_decimal_mark_may_come_last(read):
    table = read("x;y\n" + "1,250;2\n" * 45_000 + "0,5;3\n")
    assert table.X[[0, -1], 0].tolist() == [1.25, 0.5]
    assert table.lines[-1] == 45_002


@pytest.mark.parametrize(
    "limit", ["TRAINING_BYTES", "TRAINING_ROWS", "TRAINING_CELLS", "COLUMNS", "LINE_CHARACTERS"]
)
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(TooLargeError, match="limit"):
        read(CLEAN)


@pytest.mark.parametrize(
    "option", [{"skip": -1}, {"delimiter": "ab"}, {"decimal": ";"}, {"encoding": "hex"}]
)
def test_wrong_options(option):
    with pytest.raises(SettingsError, match=f"--{next(iter(option))}"):
        ReadOptions(**option)
