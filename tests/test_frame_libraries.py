"""pandas, polars and Arrow give one result, wherever a frame or a series is taken."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GroupKFold

import rbftune
from rbftune import DataError
from rbftune.sklearn import RBFRegressor

ROWS = np.arange(24)
A, B = np.random.default_rng(0).random((2, len(ROWS)))
X, Y = np.c_[A, B], np.sin(4 * A) + B
TUNER = rbftune.Tuner(epsilon=2.0, regularizer={"name": "tikhonov", "lam": 1e-3})
LONG = 617700169958293503  # as a float, it equals its neighbours
DAYS = [date(2020, 1, 1) + timedelta(int(row % 3)) for row in ROWS]
LIBRARIES = {
    "pandas": lambda table: table.to_pandas(integer_object_nulls=True, date_as_object=False),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "arrow": lambda table: table,
    "arrow batch": lambda table: table.to_batches()[0],
}


@pytest.fixture(params=LIBRARIES)
def frame(request):
    return lambda **columns: LIBRARIES[request.param](pa.table(columns))


def labelled(**settings):
    return rbftune.Tuner(**dict(TUNER) | {"similarity": (0.5, 1)} | settings)


def test_every_argument_is_matched_by_name(frame):
    sigma, groups, Y2 = 1 + A, ROWS // 2, np.c_[Y, A]
    expected = TUNER.tune(X, Y2, groups=groups, sigma=sigma, at=X + 0.1, test=(X / 2, Y2))
    others = frame(well=[f"w{group}" for group in groups], sigma=sigma)
    found = TUNER.tune(
        frame(a=A, b=B),
        frame(u=Y, v=A),
        groups=others["well"],
        sigma=others["sigma"],
        at=frame(b=B + 0.1, a=A + 0.1),
        test=(frame(b=B / 2, a=A / 2), frame(v=A, u=Y)),
    )
    assert (found.model.inputs, found.model.outputs) == (("a", "b"), ("u", "v"))
    assert_allclose(*([own.score, own.trials[0].test_error] for own in (found, expected)))
    new = frame(day=DAYS, b=B, lists=[[1]] * len(B), a=A)
    assert_allclose(found.model.predict(new), expected.model.predict(X))
    again = found.model.refit(frame(v=2 * A, u=2 * Y))
    assert_allclose(again["u"].predict(new), 2 * expected.model.predict(X)[:, 0])
    with pytest.raises(DataError, match="no column named 'a'"):
        found.model.predict(frame(b=B, c=A))


@pytest.mark.parametrize("values", [list(A), ROWS.tolist(), (ROWS % 2 > 0).tolist()])
def test_a_null_is_a_gap_among_outputs_and_refused_elsewhere(frame, values):
    holed = [None, *values[1:]]
    expected = TUNER.fit(X, np.c_[Y, np.array(holed, float)]).predict(X)
    assert_allclose(TUNER.fit(X, frame(u=Y, v=holed)).predict(X), expected)
    with pytest.raises(DataError, match=r"X has (NaN|missing values) in row 0 \(column b\)"):
        TUNER.fit(frame(a=A, b=holed), Y)
    with pytest.raises(DataError, match=r"y has (NaN|missing values) in row 0"):
        TUNER.fit(X, frame(v=holed)["v"])
    with pytest.raises(DataError, match="groups has no label in row 0"):
        TUNER.errors(X, Y, groups=frame(v=holed)["v"])


@pytest.mark.parametrize("gap", [None, ""])
def test_a_label_cannot_be_blank(frame, gap):
    with pytest.raises(DataError, match=r"no label in row 1 \(soil\)"):
        TUNER.fit(frame(a=A, soil=["clay", gap, *["sand"] * 22]), Y)


def test_long_integers_stay_apart_as_labels_and_groups(frame):
    table, tuner = frame(a=A, cell=LONG + ROWS % 3), labelled(categories=1)
    expected = tuner.fit(np.c_[A, ROWS % 3], Y).predict(np.c_[A, ROWS % 3])
    assert_allclose(tuner.fit(table, Y).predict(table), expected)
    assert_allclose(TUNER.errors(X, Y, groups=table["cell"]), TUNER.errors(X, Y, groups=ROWS % 3))


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("ms"), pa.timestamp("ns")])
def test_the_unit_of_a_date_makes_no_difference(frame, kind):
    table = frame(a=A, soil=["clay", "sand"] * 12, day=pa.array(DAYS).cast(kind))
    dated, days = frame(a=A, day=pa.array(DAYS).cast(kind)), np.c_[A, ROWS % 3]
    assert_allclose(TUNER.fit(dated, Y).predict(dated), TUNER.fit(days, Y).predict(days))
    written = frame(a=A, soil=["clay", "sand"] * 12, day=list(map(str, DAYS)))
    model = labelled(categories="day", drift="soil").fit(table, Y)
    assert_allclose(model.predict(table), model.predict(written))


CODES = ROWS % 3 * 5
WORDS = [str(code) for code in CODES]


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"a": A, "alloy": pd.Categorical(CODES)}),
        pd.DataFrame({"a": A, "alloy": pd.Categorical(CODES, [10, 5, 0, 7], ordered=True)}),
        pl.DataFrame({"a": A, "alloy": pl.Series(WORDS, dtype=pl.Categorical)}),
        pl.DataFrame({"a": A, "alloy": pl.Series(WORDS, dtype=pl.Enum(["5", "0", "10"]))}),
        pa.table({"a": A, "alloy": pa.array(CODES).dictionary_encode()}),
    ],
)
def test_a_categorical_is_labels_even_of_integers(table):
    plain = np.c_[A, CODES]
    named, model = labelled(categories=1), labelled().fit(table, Y)
    assert_allclose(model.predict(table), named.fit(plain, Y).predict(plain))
    assert_allclose(model.predict(plain), model.predict(table))
    assert "Took alloy as labels ('0', '10' and '5')" in " ".join(TUNER.tune(table, Y).notes)
    assert "as labels" not in " ".join(named.tune(table, Y).notes)


def test_the_estimator(frame):
    table, y = frame(a=A, b=B, cell=pa.array(LONG + ROWS % 2)), frame(y=Y + ROWS % 2)["y"]
    settings = {"kernel": "matern_c2", "epsilon": 2.0, "degree": 0, "categories": "cell"}
    settings["cv"] = GroupKFold(4)
    fitted = RBFRegressor(**settings).fit(table, y, groups=frame(g=ROWS // 2)["g"])
    plain = np.c_[X, ROWS % 2]
    expected = (
        RBFRegressor(**settings | {"categories": 2}).fit(plain, y, groups=ROWS // 2).predict(plain)
    )
    assert_allclose(fitted.predict(table), expected)
    assert fitted.score(table, y) > 0.9
    assert fitted.result_.model.inputs == ("a", "b", "cell")


def test_frames_that_cannot_be_read():
    with pytest.raises(DataError, match="collect"):
        TUNER.fit(pl.LazyFrame({"a": A}), Y)
    with pytest.raises(DataError, match="several columns of one name"):
        TUNER.fit(pa.table([A, B], names=["a", "a"]), Y)
    with pytest.raises(DataError, match=r"non-numeric.*\(column b\)"):
        TUNER.fit(pl.DataFrame({"a": A, "b": X}), Y)
