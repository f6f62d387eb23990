"""What is surely wrong is refused by row, with the remedy. What only looks like it is fitted."""

import numpy as np
import pandas as pd
import pytest
from fields import scattered

import rbftune

TUNER = rbftune.Tuner(epsilon=2, regularizer={"name": "tikhonov", "lam": 1e-3}, degree=0)


@pytest.mark.parametrize("count", [1, 7, 45])
@pytest.mark.parametrize("code", [-9999, -999.9, -99, 99999, -32768, 65535, 1e30, 9.96921e36])
@pytest.mark.parametrize("name", ["X", "y"])
def test_a_code_for_a_missing_value(name, code, count):
    X, y = scattered(60)
    (X[:, 1] if name == "X" else y)[3 : 3 + count] = code
    with pytest.raises(rbftune.DataError, match=rf"^{name} .* rows? 3\b.*[Rr]emove"):
        TUNER.fit(X, y)


def test_a_code_under_values_of_a_wide_range():
    X, y = scattered(60)
    heights = 3000 * (y - y.min()) / np.ptp(y)
    heights[4] = -999
    with pytest.raises(rbftune.DataError, match=r"-999, .* in row 4"):
        rbftune.tune(X, heights)


@pytest.mark.parametrize("value", [-9999, -999, 99, 999, 9999, 32767])
def test_the_same_number_among_its_like_is_a_reading(value):
    X, y = scattered(60)
    y = value + 20 * (y - y.max())
    assert TUNER.fit(X, y).predict(X).max() == pytest.approx(value, abs=1)


@pytest.mark.parametrize("name", ["y", "groups", "sigma"])
def test_one_index_in_two_orders(name):
    X, y = scattered(40)
    given = {"y": y, "groups": np.arange(40) // 2, "sigma": 1 + X[:, 0]}
    given = {key: pd.Series(own) for key, own in given.items()}
    TUNER.fit(pd.DataFrame(X), **given)
    with pytest.raises(rbftune.DataError, match=f"{name}.*index"):
        TUNER.fit(pd.DataFrame(X), **given | {name: given[name][::-1]})


@pytest.mark.parametrize(
    "levels",
    [np.logspace(15, 20, 11), 2.0 ** np.arange(8, 16), [780, 790, 800, 820, 999], [0, 65535]],
)
def test_a_level_of_a_design_that_looks_like_a_code_is_taken(levels):
    X = np.c_[np.tile(levels, 4), np.linspace(0, 1, 4 * len(levels))]
    assert rbftune.Tuner(epsilon=[1 / max(levels), 1]).fit(X, X[:, 1]).centers.shape == X.shape


@pytest.mark.parametrize(("code", "rows", "low", "high"), [(999.9, 1, 5, 7), (-99, 10, 10, 190)])
def test_a_short_code_is_refused_where_it_cannot_be_a_reading(code, rows, low, high):
    y = np.r_[[code] * rows, np.random.default_rng(0).uniform(low, high, 100)]
    with pytest.raises(rbftune.DataError, match="customary code"):
        rbftune.tune(np.arange(len(y)), y)
