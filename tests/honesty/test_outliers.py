import numpy as np
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose

import rbftune

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "degree": 0}
NEW = scattered(500, seed=9)[0]


def found(X, y, **settings):
    return rbftune.Tuner(**FIXED, outliers="discount", **settings).tune(X, y)


def test_mistyped_values_are_named_and_do_no_harm():
    X, clean = scattered(150, noise=0.05)
    y = clean + 6 * np.isin(np.arange(150), [3, 77]) - 4 * (np.arange(150) == 140)
    result, reference = rbftune.tune(X, y), rbftune.tune(X, clean)
    assert (result.outliers.tolist(), reference.outliers.size) == ([3, 77, 140], 0)
    assert "rows 3, 77 and 140" in result.warnings[0]
    misses = [rmse(each.model.predict(NEW) - hills(NEW)) for each in (result, reference)]
    assert misses[0] < 1.15 * misses[1]
    assert result.score < 1.15 * reference.score
    assert_allclose(result.errors[result.outliers], [6, 6, -4], atol=0.3)
    assert_allclose(result.tuner.fit(X, y).predict(NEW), result.model.predict(NEW))
    assert not rbftune.tune(X, y, kernel="matern_c2", outliers="keep").outliers.size


@pytest.mark.parametrize(("method", "n"), [("dense", 200), ("subset", 200), ("patches", 6000)])
def test_the_fit_is_that_of_the_other_rows(method, n):
    X, y = scattered(n, noise=0.05)
    y[(bad := np.arange(0, n, 50))] += 5
    result = found(X, y, method=method)
    assert result.outliers.tolist() == bad.tolist()
    rest = rbftune.Tuner(**FIXED, method=method).tune(np.delete(X, bad, 0), np.delete(y, bad))
    assert_allclose(result.model.predict(NEW), rest.model.predict(NEW), atol=5e-3)
    assert result.score == pytest.approx(rest.score, rel=1e-2)


def test_a_row_is_an_outlier_by_any_of_its_outputs_and_keeps_its_group():
    X, y = scattered(120, noise=0.05)
    Y = np.c_[y, 1000 * y[::-1]]
    Y[5, 0] += 8
    tuner = rbftune.Tuner(**FIXED, outliers="discount")
    assert tuner.tune(X, Y, groups=np.arange(120) // 4).outliers.tolist() == [5]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["cliff", "peak", "skewed", "counts"])
def test_the_surface_itself_is_no_outlier(kind, seed):
    (X, y), rng = scattered(300, noise=0.03, seed=seed), np.random.default_rng(seed)
    y = {
        "cliff": y + 3 * (X[:, 0] > 0.3 + 0.4 * X[:, 1]),
        "peak": y + 5 * np.exp(-np.sum((X - 0.5) ** 2, axis=1) / 0.06**2),
        "skewed": np.exp(2 * y + rng.normal(0, 0.5, 300)),
        "counts": rng.poisson(0.3 * np.exp(y)),
    }[kind]
    assert found(X, y).outliers.size == 0


def test_noise_of_uneven_size_is_warned_of_and_kept():
    X, y = scattered(200, noise=0.01)
    y[::6] += np.random.default_rng(0).normal(0, 1, 34)
    result = found(X, y)
    assert result.outliers.size == 0
    assert "uneven size" in result.warnings[0]


def test_a_small_plateau_is_not_a_set_of_outliers():
    X, y = scattered(300, noise=0.02)
    assert 3 <= np.count_nonzero(top := np.abs(X - 0.5).max(axis=1) < 0.07) <= 9
    assert not found(X, y + 5 * top).outliers.size


def test_a_slip_is_found_among_replicates_at_a_few_sites():
    x = np.repeat(np.linspace(0, 1, 8), 6)
    y = np.sin(3 * x) + np.random.default_rng(0).normal(0, 0.02, 48) + 5 * (np.arange(48) == 20)
    assert found(x, y).outliers.tolist() == [20]
