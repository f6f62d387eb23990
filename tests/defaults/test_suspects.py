"""Values far from their neighbours' are named and honoured, and the rest does not feel them."""

import numpy as np
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.stats import qmc

import rbftune

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "degree": 0}
NEW = scattered(2000, seed=9)[0]


def fitted(X, y, outliers="confine", **settings):
    return rbftune.Tuner(**FIXED | settings, outliers=outliers).tune(X, y)


def test_slips_are_named_and_honoured_and_do_no_harm():
    X, clean = scattered(150, noise=0.05)
    y = clean + 6 * np.isin(np.arange(150), [3, 77]) - 4 * (np.arange(150) == 140)
    result, reference = rbftune.tune(X, y), rbftune.tune(X, clean)
    assert (result.outliers.tolist(), reference.outliers.size) == ([3, 77, 140], 0)
    assert "rows 3, 77 and 140" in result.warnings[0]
    assert_allclose(result.model.predict(X[result.outliers]), y[result.outliers])
    misses = [np.median(np.abs(own.model.predict(NEW) - hills(NEW))) for own in (result, reference)]
    assert misses[0] < 1.15 * misses[1]
    assert result.score < 1.15 * reference.score
    assert_allclose(result.errors[result.outliers], [6, 6, -4], atol=0.3)
    assert_allclose(result.tuner.fit(X, y).predict(NEW), result.model.predict(NEW))
    assert not rbftune.tune(X, y, kernel="matern_c2", outliers="keep").outliers.size


@pytest.mark.parametrize(("method", "n"), [("dense", 200), ("subset", 200), ("patches", 6000)])
def test_beyond_the_nearest_rows_the_fit_is_that_of_the_other_rows(method, n):
    X, y = scattered(n, noise=0.05)
    y[(bad := np.arange(0, n, 50))] += 5
    others = np.delete(X, bad, 0)
    rest = fitted(others, np.delete(y, bad), "keep", method=method)
    reach = np.sort(cdist(X[bad], others), axis=1)[:, 2]
    beyond = np.r_[NEW[(cdist(NEW, X[bad]) > reach).all(axis=1)], others]
    for outliers, where in (("discount", NEW), ("confine", beyond)):
        result = fitted(X, y, outliers, method=method)
        assert result.outliers.tolist() == bad.tolist()
        assert_allclose(result.model.predict(where), rest.model.predict(where), atol=5e-3)
        assert result.score == pytest.approx(rest.score, rel=1e-2)
    assert_allclose(result.model.predict(X[bad]), y[bad])


def test_the_interval_near_a_suspect_holds_either_reading():
    X, y = scattered(200, noise=0.02)
    y[7] = 30
    near = X[7] + np.random.default_rng(0).normal(0, 0.02, (200, 2))
    low, high = fitted(X, y).model.interval(np.r_[X[[7]], near])
    assert low[0] < hills(X)[7] < y[7] < high[0]
    assert np.mean((low[1:] < hills(near)) & (hills(near) < high[1:])) > 0.95


@pytest.mark.parametrize("count", [1, 9, 11, 30])
def test_slips_are_found_whatever_their_share(count):
    X, y = scattered(200, noise=0.02)
    y[:count] += 5 * (-1) ** np.arange(count)
    assert fitted(X, y).outliers.tolist() == [*range(count)]


@pytest.mark.parametrize(("n", "dim"), [(40, 1), (60, 2), (700, 2), (6000, 2), (300, 3), (60, 6)])
def test_exact_smooth_values_hold_no_suspects(n, dim):
    X, y = scattered(n, dim)
    assert not fitted(X, y, method="patches" if n > 1000 else "dense").outliers.size


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["cliff", "peak", "skewed", "counts"])
def test_the_surface_itself_is_no_suspect(kind, seed):
    (X, y), rng = scattered(300, noise=0.03, seed=seed), np.random.default_rng(seed)
    y = {
        "cliff": y + 3 * (X[:, 0] > 0.3 + 0.4 * X[:, 1]),
        "peak": y + 5 * np.exp(-np.sum((X - 0.5) ** 2, axis=1) / 0.06**2),
        "skewed": np.exp(2 * y + rng.normal(0, 0.5, 300)),
        "counts": rng.poisson(0.3 * np.exp(y)),
    }[kind]
    assert fitted(X, y).outliers.size == 0


def test_a_small_plateau_is_not_a_set_of_suspects():
    X, y = scattered(300, noise=0.02)
    assert 3 <= np.count_nonzero(top := np.abs(X - 0.5).max(axis=1) < 0.07) <= 9
    assert not fitted(X, y + 5 * top).outliers.size


def test_the_one_run_that_found_a_narrow_well_is_predicted_as_it_is():
    X = qmc.LatinHypercube(4, seed=0).random(40)
    y = X.sum(axis=1) / 10 - 3 * np.exp(-40 * np.sum((X - X[5]) ** 2, axis=1))
    assert rbftune.tune(X, y).model.predict(X[[5]]) == pytest.approx(y[5], rel=1e-2)


def test_a_slip_among_replicates_counts_in_the_mean_of_its_site():
    x = np.repeat(np.linspace(0, 1, 8), 6)
    y = np.sin(3 * x) + np.random.default_rng(0).normal(0, 0.02, 48) + 5 * (np.arange(48) == 20)
    result = fitted(x, y)
    assert result.outliers.tolist() == [20]
    assert result.model.predict(x[[20]]) == pytest.approx(y[18:24].mean())


def test_a_slip_in_one_output_leaves_the_other_its_row():
    X, y = scattered(120, noise=0.05)
    Y, groups = np.c_[y, 1000 * np.cos(3 * y)], np.arange(120) // 4
    Y[5, 0] += 8
    tuner = rbftune.Tuner(**FIXED, outliers="discount")
    result, alone = tuner.tune(X, Y, groups=groups), tuner.tune(X, Y[:, 1], groups=groups)
    assert [own.outliers.tolist() for own in (result, result[0], result[1])] == [[5], [5], []]
    assert rmse(result.model.predict(NEW)[:, 1] - alone.model.predict(NEW)) < 1e-8


def test_a_wild_value_that_was_measured_twice_is_confined_all_the_same():
    X, y = scattered(150, noise=0.03)
    y[7] += 30
    result = rbftune.tune(np.r_[X, X[[7]]], np.r_[y, y[7] + 0.1])
    assert result.outliers.tolist() == [7, 150]
    assert result.score < 0.06


def test_two_high_readings_side_by_side_dig_no_hole():
    X, y = scattered(150, noise=0.03)
    X[8], y[7], y[8] = X[7] + 0.01, 150, 15
    result = rbftune.tune(X, y)
    around = X[7] + np.random.default_rng(0).uniform(-0.05, 0.05, (2000, 2))
    assert result.outliers.tolist() == [7, 8]
    assert (result.model.predict(around) > hills(around) - 0.2).all()


def test_a_few_wet_gauges_among_dry_ones_are_data():
    X, y = scattered(150)[0], np.r_[7, 18, 14, 7.5, 19, 8, np.zeros(144)]
    result = rbftune.tune(X, y)
    low, high = result.model.interval(scattered(300, seed=1)[0])
    assert not result.outliers.size
    assert low.min() == 0 < high.min()


@pytest.mark.parametrize("factor", [100, 1e-4])
def test_beside_a_suspect_a_logarithm_stays_positive_and_holds_both_readings(factor):
    X, y = scattered(150, noise=0.05)
    values = np.exp(y) * np.where(np.arange(150) == 7, factor, 1)
    model = rbftune.tune(X, values, transform="log").model
    (low,), (high,) = model.interval(X[[7]])
    assert 0 <= low < min(values[7], np.exp(y[7])) < max(values[7], np.exp(y[7])) < high
    assert model.sample(X[[7]], 200).min() >= 0
