import csv
import io
import tracemalloc

import numpy as np
import pytest

from rbftune._base.errors import DataError
from rbftune._io.tables.csv_output import PredictionWriter
from rbftune._io.tables.points import open_points


def predict(path, **settings):
    """The CSV of a model that subtracts its second input from its first."""
    out = io.StringIO()
    with open_points(path, **{"dimension": 2, "names": ["x", "y"]} | settings) as points:
        writer = PredictionWriter(out, points.column_names, ["prediction"])
        for chunk in points:
            writer.write(chunk.columns, chunk.X[:, 0] - chunk.X[:, 1])
    return out.getvalue()


def test_inputs_match_by_name_and_the_rest_is_carried_through(save):
    path = save('id,Y ,remark,X\n007,1,"a, b",3\n008,2,NA,7\n')
    expected = 'id,Y,remark,X,prediction\n007,1,"a, b",3,2.0\n008,2,NA,7,5.0\n'
    assert predict(path, chunk_rows=1) == expected


def test_inputs_match_by_position_where_either_side_has_no_names(save):
    assert predict(save("3 1\n")) == "x,y,prediction\n3,1,2.0\n"
    assert predict(save(",a,b\n0,3,1\n"), names=None) == ",a,b,prediction\n0,3,1,2.0\n"


@pytest.mark.parametrize("text", ["1,3,9\n", "east,north,z\n1,3,9\n"])
def test_columns_that_do_not_fit_can_be_chosen(save, text):
    with pytest.raises(DataError, match="--inputs"):
        predict(save(text))
    assert predict(save(text), inputs="2,1").endswith("1,3,9,2.0\n")


def test_one_column(save):
    with open_points(save("t\n1.5\n2\n"), dimension=1, names=["t"]) as points:
        assert [chunk.X.tolist() for chunk in points] == [[[1.5], [2]]]


def test_the_decimal_mark_holds_for_later_chunks(save):
    path = save("x;y\n1,5;1\n1,250;1\n")
    assert predict(path, chunk_rows=1) == "x,y,prediction\n1.5,1,0.5\n1.25,1,0.25\n"
    for text in ("x;y\n1,5;1\n2.5;1\n", "x\ty\n1.250\t1\n2,5\t1\n"):
        with pytest.raises(DataError, match="Line 3"):
            predict(save(text), chunk_rows=1)


def test_missing_coordinates(save):
    path = save("x,y\n3,1\n4,\n")
    with pytest.raises(DataError, match="Line 3"):
        predict(path)
    with open_points(path, dimension=2, drop_missing=True, chunk_rows=1) as points:
        assert [chunk.lines.tolist() for chunk in points] == [[2]]
    assert points.dropped == 1


def test_memory_does_not_grow_with_the_file(save):
    def peak(rows):
        path = save("x,y\n" + "1.5,2.5\n" * rows)
        with open_points(path, dimension=2, chunk_rows=200) as points:
            tracemalloc.start()
            try:
                assert sum(len(chunk.X) for chunk in points) == rows
                return tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()

    assert peak(20_000) < 2 * peak(2_000)


def written(names, cells, added, values):
    out = io.StringIO()
    PredictionWriter(out, names, added).write(cells, values)
    return list(csv.reader(io.StringIO(out.getvalue(), newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =A1", "\t=A1", "＝A1"])
def test_copied_text_is_no_formula(text):
    assert written([text], [[text]], ["p"], [1]) == [["'" + text, "p"], ["'" + text, "1.0"]]


@pytest.mark.parametrize("text", ["-1.5", "+2", "-1e-3", "-1,5", "a=b", "a\n=b"])
def test_numbers_and_plain_text_are_copied_unchanged(text):
    assert written(["c"], [[text]], ["p"], [1])[1:] == [[text, "1.0"]]


def test_a_carriage_return_starts_no_row():
    assert written(["c"], [["a\r=b"]], ["p"], [1])[1:] == [["a\n=b", "1.0"]]


def test_full_precision_blanks_and_name_clashes():
    rows = written(["P", "p_2"], [["a"], ["b"]], ["p", "std"], [[0.1 + 0.2, np.nan]])
    assert rows == [["P", "p_2", "p_3", "std"], ["a", "b", "0.30000000000000004", ""]]
