"""Which richer models the recipe takes, and which it leaves."""

import numpy as np
import pandas as pd
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose

import rbftune

PLAIN = {"transform": "identity", "warp": "none"}
NEW = np.random.default_rng(9).random((2000, 2))


def powers(X):
    u = 0.2 + X
    return u[:, 0] ** 1.5 * u[:, 1] / np.sqrt(u[:, 2] * u[:, 3]) + 0.05 * u[:, 4]


def skewed(n, seed=0):
    X, z = scattered(n, noise=0.3, seed=seed)
    return pd.DataFrame(X, columns=["x", "y"]), pd.Series(100 * np.exp(1.5 * z), name="zinc")


def test_a_simulator_gets_a_warp_and_a_score_that_allows_for_it():
    (X, y), (Z, truth) = scattered(50, 5, field=powers), scattered(2000, 5, seed=1, field=powers)
    result, plain = rbftune.tune(X, y), rbftune.tune(X, y, **PLAIN)
    assert rmse(result.model.predict(Z) - truth) < 0.5 * rmse(plain.model.predict(Z) - truth)
    assert result.tuner.warp != "none"
    factor = result.tuner.allowance
    assert factor > 1.2
    assert result.score == pytest.approx(factor * rmse(result.errors))
    assert f"raised {factor:g}-fold" in str(result)
    values, std = result.model.predict(Z, return_std=True)
    assert_allclose(result.tuner.fit(X, y).predict(Z, return_std=True), (values, std), rtol=1e-6)
    bare = result.tuner.model_copy(update={"allowance": 1}).fit(X, y)
    assert_allclose(factor * bare.predict(Z, return_std=True)[1], std, rtol=0.01)


def test_skewed_values_get_intervals_that_lean():
    result, (Z, truth) = rbftune.tune(*skewed(200)), skewed(2000, seed=1)
    assert "fitted to " in str(result)
    (low, high), mean = result.model.interval(Z), result.model.predict(Z)
    assert (low > 0).all()
    assert (high - mean > mean - low).all()
    assert [np.mean(truth < low), np.mean(truth > high)] == pytest.approx([0.05, 0.05], abs=0.03)
    median = 100 * np.exp(1.5 * hills(Z.to_numpy()))
    assert np.mean(mean / median) == pytest.approx(np.exp(0.45**2 / 2), rel=0.04)
    assert result.model.predict(1000 * Z - 500).max() < 10 * truth.max()


def test_rain_gets_a_map_that_is_nowhere_negative():
    X, z = scattered(200, noise=0.1)
    model = rbftune.tune(X, np.maximum(z, 0) ** 3).model
    assert min(model.predict(NEW).min(), model.interval(NEW)[0].min()) >= 0


@pytest.mark.parametrize("given", [{"kernel": "matern_c2"}, {"epsilon": 2}])
def test_nothing_is_added_to_a_kernel_or_an_epsilon_that_is_given(given):
    tuner = rbftune.tune(*skewed(80), **given).tuner
    assert (tuner.transform.name, tuner.warp) == ("identity", "none")


@pytest.mark.parametrize("seed", range(4))
def test_a_small_noisy_table_stays_plain(seed):
    X, y = scattered(40, 5, 0.3, seed)
    tuner = rbftune.tune(X, y + 5).tuner
    assert (tuner.transform.name, tuner.warp) == ("identity", "none")
    assert tuner.kernel.name != "sum"


def test_a_table_with_two_scales_gets_a_sum():
    def field(X):
        return hills(X) + X[:, 1] * X[:, 2] + 0.15 * np.sign(np.sin(25 * X[:, 1]))

    (X, y), (Z, truth) = scattered(250, 4, field=field), scattered(1000, 4, seed=1, field=field)
    result = rbftune.tune(X, y)
    assert result.tuner.kernel.name == "sum"
    for term in result.tuner.kernel.terms:
        single = rbftune.tune(X, y, kernel=term.kernel)
        assert rmse(result.model.predict(Z) - truth) < 0.9 * rmse(single.model.predict(Z) - truth)
