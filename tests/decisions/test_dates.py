"""A column of dates is an input in days."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from fields import rmse
from numpy.testing import assert_allclose

import rbftune
from rbftune import Tuner

DAYS = np.sort(np.random.default_rng(0).choice(np.arange(19_000, 19_200), 30, replace=False))
DATES, Y = pd.to_datetime(DAYS, unit="D"), np.sin(DAYS / 20)
TUNER = Tuner(kernel="matern_c2", epsilon=0.05)
PLAIN = [date(1970, 1, 1) + timedelta(int(day)) for day in DAYS]
STORED = {
    "nanoseconds": DATES.as_unit("ns"),
    "seconds": DATES.as_unit("s"),
    "zoned": DATES.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "objects": PLAIN,
    "periods": DATES.to_period("D"),
    "compact": DATES.strftime("%Y%m%d").astype(int),
    **{
        form: DATES.strftime(form)
        for form in (
            "%Y-%m-%d",
            "%Y-%m-%dT%H:%M:%SZ",
            "%d.%m.%Y",
            "%m/%d/%Y",
            "%d/%m/%Y",
            "%d %b %Y",
        )
    },
}
TABLES = {name: pd.DataFrame({"date": column}) for name, column in STORED.items()} | {
    "polars": pl.DataFrame({"date": PLAIN}),
    "arrow": pa.table({"date": PLAIN}),
    "numpy": DAYS.astype("M8[D]"),
}


@pytest.mark.parametrize("table", TABLES)
def test_however_they_are_stored(table, tmp_path):
    TUNER.fit(TABLES[table], Y).save(tmp_path / "model")
    model, noon = rbftune.load(tmp_path / "model"), DATES + pd.Timedelta(hours=12)
    expected = TUNER.fit(DAYS, Y).predict(DAYS + 0.5)
    assert_allclose(model.predict(pd.DataFrame({"date": noon})), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("dates", "said"),
    [
        (["01/02/2020", "03/04/2020", "05/06/2020"], "day or the month"),
        (["2020-01-31", "2020-02-31", "2020-03-31"], "'2020-02-31' in row 1"),
        (["13/02/2020", "02/14/2020", "15/02/2020"], "'02/14/2020' in row 1"),
        (pd.to_datetime(["2020-01-31", None, "2020-03-31"]), "row 1"),
    ],
)
def test_dates_that_are_unclear(dates, said):
    with pytest.raises(rbftune.DataError, match=said):
        TUNER.fit(pd.DataFrame({"date": dates}), [1, 2, 4])


def test_short_years_and_named_zones():
    dates = ["15/03/65", "15/03/80", "15/03/20", "15/03/1990 12:00 UTC+3"]
    model = TUNER.fit(pd.DataFrame({"date": dates}), [1, 2, 4, 3])
    assert "from 1965-03-15 to 2020-03-15" in model.notes[0]
    assert model.predict(pd.DataFrame({"date": ["1990-03-15T09:00Z"]})) == pytest.approx(
        3, abs=1e-7
    )


def test_a_number_is_no_date():
    with pytest.raises(rbftune.DataError, match="date"):
        TUNER.fit(TABLES["objects"], Y).predict(pd.DataFrame({"date": [2022.5]}))


def test_one_model_of_space_and_time_beats_one_for_each_date():
    rng = np.random.default_rng(0)
    places, own = rng.random((30, 2)) * 100, rng.normal(size=30)
    station, month = (each.ravel() for each in np.indices((30, 8)))
    x, north = places[station].T
    y = own[station] + 2 * np.sin(month / 2 + x / 40) + north / 50 + rng.normal(0, 0.05, 240)
    table = pd.DataFrame({"date": (month + 600).astype("M8[M]"), "x": x, "y": north})
    known = rng.random(240) < 0.8
    result = rbftune.tune(table[known], y[known])
    assert "product" in [own.tuner.kernel.name for own in (result, *result.alternatives)]
    errors = []
    for rows in (month == k for k in range(8)):
        single = rbftune.tune(places[station[rows & known]], y[rows & known]).model
        errors += [*single.predict(places[station[rows & ~known]]) - y[rows & ~known]]
    assert rmse(result.model.predict(table[~known]) - y[~known]) < 0.4 * rmse(errors)
    assert set(result.model.suggest(2, bounds={"date": "2020-03-01"})[:, 0]) == {
        pd.Timestamp("2020-03-01")
    }
