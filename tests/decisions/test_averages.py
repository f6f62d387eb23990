"""Means over areas, against the full covariance, draws and simulated fields."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from fields import scattered
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import rbftune
from rbftune import Tuner
from rbftune._model import averages

X, Y = scattered(300, noise=0.1)
RNG = np.random.default_rng(1)
AREA, WEIGHTS = 0.2 + RNG.random((900, 2)) / 2, RNG.random(900)
FIXED = {"kernel": "matern_c2", "epsilon": 8, "regularizer": {"name": "tikhonov", "lam": 0.01}}


def by_covariance(model, points, weights):
    shares = weights / weights.sum()
    matrix = model.covariance(points)
    return shares @ model.predict(points), np.sqrt(shares @ matrix @ shares)


@pytest.mark.parametrize(
    ("settings", "y"),
    [
        ({}, Y),
        ({"kernel": "thin_plate_spline", "epsilon": 1}, Y),
        ({"transform": "log"}, np.exp(Y)),
        ({"method": "patches"}, Y),
        ({"method": "subset"}, Y),
        ({"outliers": "confine"}, Y + 30 * (cdist(X, [[0.4, 0.4]]).argmin() == np.arange(300))),
    ],
)
@pytest.mark.parametrize("sampled", [False, True])
def test_it_agrees_with_the_covariance(settings, y, sampled, monkeypatch):
    if sampled:
        for name, value in {"_STRATA": 600, "_PROBES": 500, "_PAIRS": 1}.items():
            monkeypatch.setattr(averages, name, value)
    model = Tuner(**FIXED | settings).fit(X, y)
    (mean, std), expected = model.average(AREA, WEIGHTS), by_covariance(model, AREA, WEIGHTS)
    assert mean == pytest.approx(expected[0])
    assert std == pytest.approx(expected[1], rel=0.05 if sampled else 0.005)


def test_it_agrees_with_draws_under_a_transform():
    model = Tuner(**FIXED, transform="log").fit(X[:25], np.exp(2 * Y[:25]))
    means = model.sample(AREA[:60], 20_000).mean(axis=1)
    assert_allclose(model.average(AREA[:60]), [means.mean(), means.std()], rtol=0.05)


def test_the_standard_error_holds_on_simulated_fields():
    rng, scores = np.random.default_rng(0), []
    points = np.r_[rng.random((80, 2)), AREA[:200]]
    root = np.linalg.cholesky(np.exp(-4 * cdist(points, points)))
    for field in (root @ rng.normal(size=(280, 60))).T:
        model = Tuner(kernel="matern_c0").tune(points[:80], field[:80]).model
        mean, std = model.average(points[80:])
        scores.append((mean - field[80:].mean()) / std)
    assert 0.8 < np.sqrt(np.mean(np.square(scores))) < 1.25


def test_many_points_need_no_square_of_them(monkeypatch):
    monkeypatch.setattr(averages, "_PAIRS", 1)  # as for a million
    model, points = Tuner(**FIXED).fit(X[:50], Y[:50]), 0.2 + RNG.random((15_000, 2)) / 2
    tracemalloc.start()
    std, peak = model.average(points)[1], tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150e6  # the covariance has 1.8 GB
    assert std == pytest.approx(by_covariance(model, points[:2500], np.ones(2500))[1], rel=0.05)


def test_each_output_has_its_own():
    model = Tuner(**FIXED, degree=0).fit(X, pd.DataFrame({"a": Y, "b": 5 - 2 * Y}))
    mean, std = model["a"].average(AREA)
    assert_allclose(model.average(AREA), [[mean, 5 - 2 * mean], [std, 2 * std]])


@pytest.mark.parametrize(
    ("weights", "said"), [([1, -1], "negative in row 1"), ([0, 0], "zeros"), ([1], "weights")]
)
def test_bad_weights(weights, said):
    with pytest.raises(rbftune.DataError, match=said):
        Tuner(**FIXED).fit(X[:20], Y[:20]).average(AREA[:2], weights)
