"""Inputs whose effect the surface's slopes understate."""

import numpy as np

import rbftune


def test_a_column_of_categories_is_not_called_idle():
    rng = np.random.default_rng(1)
    x, kind = rng.random(200), rng.integers(0, 3, 200)
    y = np.choose(kind, [np.sin(9 * x), np.cos(14 * x), np.sin(5 - 11 * x)])
    result = rbftune.tune(np.c_[x, kind], y + 0.05 * rng.normal(size=200))
    assert not any("hardly" in warning for warning in result.warnings)


def test_an_input_beside_a_strong_trend_is_not_called_idle():
    rng = np.random.default_rng(1)
    X = rng.random((200, 2))
    result = rbftune.tune(X, 1000 * X[:, 0] + np.sin(25 * X[:, 1]) + 0.02 * rng.normal(size=200))
    assert not any("hardly" in warning for warning in result.warnings)
