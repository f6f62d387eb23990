"""Drift and categories, as users bring them."""

import numpy as np
import pandas as pd
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose

import rbftune
from rbftune.sklearn import RBFRegressor

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "degree": 0}


def stations(n, seed=0):
    rng = np.random.default_rng(seed)
    X = np.c_[rng.uniform(5, 15, n), rng.uniform(44, 49, n), rng.uniform(0, 3, n)]
    warmth = hills((X[:, :2] - [5, 44]) / 10) - 6.5 * X[:, 2] + rng.normal(0, 0.1, n)
    return pd.DataFrame(X, columns=["lon", "lat", "km"]), pd.Series(warmth, name="warmth")


def alloys(n, seed=0):
    X, y = scattered(n, noise=0.02, seed=seed)
    code = np.random.default_rng(seed + 1).integers(4, size=n)
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "alloy": np.array([*"PQRS"])[code]})
    return frame, y + np.array([0, 3, -2, 1])[code] + 0.3 * (code == 2) * X[:, 0], code


@pytest.mark.parametrize(("n", "method"), [(150, "dense"), (2600, "patches")])
def test_height_beside_longitude_and_latitude(n, method):
    result, (Z, truth) = (
        rbftune.tune(*stations(n), coordinates="lonlat", drift="km", method=method),
        stations(300, 1),
    )
    assert rmse(result.model.predict(Z) - truth) < 0.12
    slope = str(result).partition("km: ")[2].removeprefix("typically ").split()[0]
    assert float(slope) == pytest.approx(-6.5, abs=0.03)


def test_a_further_column_under_lonlat_is_an_axis():
    result, (Z, truth) = rbftune.tune(*stations(150), coordinates="lonlat"), stations(300, 1)
    assert rmse(result.model.predict(Z) - truth) < 0.2


def test_the_numbering_of_labels_does_not_matter():
    (frame, y, code), (new, truth, codes) = alloys(100), alloys(200, 5)
    expected = rbftune.tune(frame, y).model.predict(new)
    assert rmse(expected - truth) < 0.06
    numbers = np.array([7, 0, 30, 2])
    X, Z = np.c_[frame[["a", "b"]], numbers[code]], np.c_[new[["a", "b"]], numbers[codes]]
    assert_allclose(rbftune.tune(X, y, categories=2).model.predict(Z), expected, atol=1e-6)


def test_an_unseen_label_is_refused_by_name():
    frame, y, _ = alloys(40)
    model = rbftune.Tuner(**FIXED).tune(frame, y).model
    with pytest.raises(rbftune.DataError, match="Titanium"):
        model.predict(frame.assign(alloy="Titanium"))


def test_the_estimator_takes_labels():
    (frame, y, _), (new, truth, _) = alloys(80), alloys(100, 5)
    assert RBFRegressor(kernel="matern_c4").fit(frame, y).score(new, truth) > 0.99


@pytest.mark.parametrize("role", ["drift", "categories"])
def test_stations_read_several_times_are_told_the_error_between_them(role):
    rng = np.random.default_rng(0)
    X = np.c_[np.repeat(rng.random((30, 2)), 4, axis=0), np.arange(120) % 4]
    y = np.sin(9 * X[:, 0]) * np.cos(8 * X[:, 1]) + X[:, 2] + rng.normal(0, 0.03, 120)
    tuner = rbftune.Tuner(**FIXED | {"epsilon": 8, role: [2]})
    alone, grouped = tuner.tune(X, y), tuner.tune(X, y, groups=np.arange(120) // 4)
    assert grouped.score > 3 * alone.score
    told = float(str(alone).partition("Between rows")[2].split()[0])
    assert grouped.score / 2 < told < 2 * grouped.score


def test_rows_that_differ_only_in_the_drift_need_smoothing():
    X, y = scattered(20)
    twice = np.c_[np.vstack([X, X]), np.arange(40.0) ** 2]
    with pytest.raises(rbftune.DataError, match="Only the drift differs in rows 10 and 30"):
        rbftune.Tuner(epsilon=3, drift=[2]).tune(twice, np.r_[y, y + 1])


def test_text_in_an_array_can_be_named_as_drift():
    frame, y, _ = alloys(40)
    tuner = rbftune.Tuner(**FIXED, drift=[2])
    assert_allclose(tuner.errors(frame.to_numpy(), y), tuner.errors(frame, y))


def test_too_many_labels_in_the_drift_are_blamed_on_it():
    X, y = scattered(20)
    with pytest.raises(rbftune.DataError, match="out of the drift"):
        rbftune.Tuner(**FIXED, drift=[2], categories=[2]).tune(np.c_[X, range(20)], y)
