"""What is refused at the door, and what is taken as if it were float64."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hard_inputs.cases import NEW, both_ways, every_way, fixed, gap, problem, tune

import rbftune
from rbftune import DataError

CALLS = {
    "automatic": rbftune.tune,
    "tune": fixed().tune,
    "fit": fixed().fit,
    "errors": fixed().errors,
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def spoilt(values, cell):
    if cell is np.ma.masked:
        values = np.ma.array(values)
    else:
        values = values.astype(type(cell) if isinstance(cell, float | complex) else object)
    values[[3, 17]] = cell
    return values


@every_call
@pytest.mark.parametrize("name", ["X", "y", "sigma"])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (np.nan, "NaN"),
        (np.inf, "infinite"),
        (-np.inf, "infinite"),
        (1e308, "beyond"),
        (np.ma.masked, "masked"),
        (1j, "complex"),
        ("n/a", "text"),
        (None, "missing"),
        (pd.NA, "missing"),
        (10**400, "beyond"),
        (Decimal("NaN"), "NaN"),
    ],
    ids=lambda value: str(value)[:10],
)
def test_a_bad_cell_is_refused_by_row_and_cause(call, name, cell, cause):
    given = dict(zip("Xy", problem(), strict=True), sigma=np.ones(50))
    given[name] = spoilt(given[name], cell)
    with pytest.raises(DataError, match=rf"^{name} has .*{cause}.* in rows 3 and 17\b"):
        call(**given)


def test_masked_rows_in_a_list_are_not_unmasked():
    X, y = problem()
    with pytest.raises(DataError, match="masked entries in rows 3 and 17"):
        fixed().fit(list(spoilt(X, np.ma.masked)), y)


@pytest.mark.parametrize("name", ["X", "y"])
@pytest.mark.parametrize("fill", [9.969209968386869e36, -3.4028234663852886e38, 1.70141e38])
def test_the_fill_value_of_a_grid_format_is_not_taken_for_data(name, fill):
    given = dict(zip("Xy", problem(), strict=True))
    given[name] = spoilt(given[name], fill)
    with pytest.raises(DataError, match=r"missing data.* rows 3 and 17"):
        rbftune.tune(**given)


def test_a_point_so_far_that_the_others_would_merge_is_refused():
    X, y = problem()
    with pytest.raises(DataError, match="far from all the others in rows 3 and 17"):
        fixed().fit(spoilt(X, 3e20), y)


@pytest.mark.parametrize("column", [np.geomspace(1, 1e12, 50), np.arange(50) == 3])
def test_a_skewed_column_or_a_rare_flag_has_no_strays(column):
    X, y = problem()
    assert not fixed(epsilon=[3, 3, 1 / column.max()]).fit(np.c_[X, column], y).warnings


@every_call
@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (np.empty((0, 2)), [], "no rows"),
        ([], [], "no rows"),
        (np.empty((3, 0)), [1, 2, 3], "no columns"),
        ([0, 1, 2], [1, 2], "3 rows but y has 2"),
        ([[0, 1], [2]], [1, 2], "differ in length"),
        (np.ones((2, 2, 2)), [1, 2], r"shape is \(2, 2, 2\)"),
        ([0, 1, 2], 5.0, r"shape is \(\)"),
        ([0, 1, 2], None, "y must be"),
        ([[0, 1, 2], [3, 5, 4]], [1, 2, 3], "transpose"),
    ],
)
def test_wrong_shapes_are_refused(call, X, y, message):
    with pytest.raises(DataError, match=message):
        call(X, y)


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


FORMS = {
    "int": lambda a: a.astype(np.int64),
    "uint8": lambda a: a.astype(np.uint8),
    "float32": lambda a: a.astype(np.float32),
    "float16": lambda a: a.astype(np.float16),
    "long double": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "object": lambda a: a.astype(object),
    "read-only": read_only,
    "strided": lambda a: np.repeat(a[::-1], 2, axis=0)[::-2],
    "fortran": np.asfortranarray,
    "nothing masked": np.ma.array,
    "list": np.ndarray.tolist,
    "frame": pd.DataFrame,
    "nullable": lambda a: pd.DataFrame(a).astype("Int64"),
    "mixed nullable": lambda a: pd.DataFrame(a).astype({0: "Float64"}),
}


@pytest.mark.parametrize("way", ["composed-patches", "composed-subset", "automatic-dense"])
def test_every_form_of_array_gives_the_result_of_float64(way):
    X, y = problem(20)
    X, y, new = np.round(250 * X), np.round(50 * y + 120), np.round(250 * NEW)
    settings = {"kernel": "matern_c2", "anisotropy": "none"}
    expected = tune(way, X, y, **settings)
    for name, form in FORMS.items():
        found = tune(way, form(X), form(y), **settings)
        assert gap(found.errors.ravel(), expected.errors) < 1e-9, name
        assert gap(found.model.predict(form(new)).ravel(), expected.model.predict(new)) < 1e-9, name


@every_way
def test_the_callers_arrays_are_neither_changed_nor_kept(way):
    X, y = problem(30)
    given = [X, y, np.arange(30) % 10, np.linspace(1, 2, 30), NEW.copy()]
    copies = [array.copy() for array in given]
    model = tune(way, X, y, groups=given[2], sigma=given[3]).model
    before = model.predict(given[4])
    for array, copy in zip(given, copies, strict=True):
        np.testing.assert_array_equal(array, copy)
        array[:] = 0
    after, std = model.predict(NEW, return_std=True)
    np.testing.assert_array_equal(after, before)
    assert 0 < std.min() < std.max() < copies[1].std()


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (pd.array([1, None, 3, 4], dtype="Int64"), r"row 1 \(column b\)"),
        (pd.array([1, None, 3, 4], dtype="Float64"), r"row 1 \(column b\)"),
        (pd.array([True, None, False, True], dtype="boolean"), r"row 1 \(column b\)"),
        (["clay", "sand", "loam", "silt"], "b holds text, with 4 labels in 4 rows"),
        (pd.array(["1", "2", "3", "4"], dtype="string"), "b holds numbers as text"),
        (pd.array([1, "n/a", 3, 4], dtype=object), r"text.*row 1 \(column b\)"),
        (pd.array(["clay", None, "clay", "silt"], dtype=object), r"no label in row 1 \(b\)"),
        (pd.to_datetime(["2020-01-01", None, "2020-01-03", "2020-01-09"]), r"row 1 \(column b\)"),
        (pd.to_timedelta([1, None, 3, 4], unit="D"), r"row 1 \(column b\)"),
    ],
)
def test_a_frames_bad_column_is_named(column, message):
    with pytest.raises(DataError, match=message):
        rbftune.tune(pd.DataFrame({"a": [0.0, 1, 2, 3], "b": column}), [1, 2, 4, 3])


def test_rows_pair_by_position_where_the_indexes_are_unrelated():
    X, y = problem()
    model = fixed().fit(pd.DataFrame(X, index=range(100, 150)), pd.Series(y))
    assert not model.warnings
    assert gap(model.predict(NEW), fixed().fit(X, y).predict(NEW)) < 1e-12


@both_ways
def test_a_vector_is_one_input_and_a_column_of_y_stays_a_column(way):
    x = np.linspace(0, 1, 20)
    flat, column = tune(way, x, np.sin(5 * x)), tune(way, x[:, None], np.sin(5 * x)[:, None])
    assert column.errors.shape == (20, 1)
    np.testing.assert_array_equal(column.model.predict(x)[:, 0], flat.model.predict(x))


@pytest.mark.parametrize("call", [rbftune.Tuner, lambda **s: rbftune.tune(*problem(), **s)])
@pytest.mark.parametrize(
    ("settings", "nearest"),
    [
        ({"kernel": "gausian"}, "gaussian"),
        ({"kernel": "Matern_C2"}, "matern_c2"),
        ({"regularizer": "tikonov"}, "tikhonov"),
        ({"regularizer": {"name": "tikhonov", "lamb": 1}}, "lam"),
        ({"inverse": {"name": "sera", "ration": 0.5}}, "ratio"),
        ({"cv": "loo"}, "loocv"),
        ({"search": "gird"}, "grid"),
        ({"criterion": "rsme"}, "rmse"),
        ({"kernal": "gaussian"}, "kernel"),
        ({"regulariser": None}, "regularizer"),
        ({"method": "patch"}, "patches"),
        ({"anisotropy": "axis"}, "axes"),
        ({"coordinates": "lon_lat"}, "lonlat"),
    ],
)
def test_a_misspelling_gets_the_nearest_name(call, settings, nearest):
    with pytest.raises(ValueError, match=f"Did you mean '{nearest}'"):
        call(**settings)
