"""Designed experiments: the surface, the score and the std between the levels."""

import numpy as np
import pytest
from fields import rmse
from scipy.interpolate import RBFInterpolator

import rbftune


def ridges(X):
    return np.cos(5 * X[:, 0]) + 2 * X[:, 1:].sum(axis=1)


def design(kind):
    rng = np.random.default_rng(0)
    levels = [0, 0.1, 0.25, 0.45, 0.6, 0.8, 1] if kind == "uneven" else np.linspace(0, 1, 7)
    axes = [np.linspace(0, 1, 5)] * 3 if kind == "cube" else [levels] * 2
    X = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    if kind == "incomplete":
        return rng.permutation(X)[:40]
    return X + rng.normal(0, 1e-3 * (kind == "wobbling"), X.shape)


@pytest.mark.parametrize("kind", ["even", "uneven", "incomplete", "wobbling", "cube"])
def test_between_the_levels_surface_score_and_std_are_sound(kind):
    X = design(kind)
    new = np.random.default_rng(1).random((1000, X.shape[1]))
    result = rbftune.tune(X, ridges(X))
    values, std = result.model.predict(new, return_std=True)
    errors = values - ridges(new)
    scipys = rmse(RBFInterpolator(X, ridges(X))(new) - ridges(new))
    assert rmse(errors) <= scipys * (1 + 1e-9)  # the choice may be scipy's own spline
    assert np.mean(np.abs(errors) <= 1.645 * std) > 0.7
    assert result.score > rmse(errors) / 3


@pytest.mark.parametrize("levels", [5, 7])
def test_levels_that_mirror_each_other_do_not_vouch_for_a_polynomial(levels):
    def step(X):
        return np.tanh(6 * X[:, 0] - 3) + X[:, 1]

    X = np.indices((levels, levels)).reshape(2, -1).T / (levels - 1)
    new = np.random.default_rng(1).random((1000, 2))
    values, std = rbftune.tune(X, step(X)).model.predict(new, return_std=True)
    assert rmse(values - step(new)) <= 1.1 * rmse(RBFInterpolator(X, step(X))(new) - step(new))
    assert np.mean(np.abs(values - step(new)) <= 1.645 * std) > 0.7


def test_three_wobbling_levels_of_one_factor_are_scored_between_them():
    rng = np.random.default_rng(0)
    x, new = np.repeat([0, 0.5, 1], 10) + rng.normal(0, 1e-3, 30), np.linspace(0, 1, 50)
    result = rbftune.tune(x, np.sin(5 * x) + rng.normal(0, 0.02, 30))
    assert result.score > rmse(result.model.predict(new) - np.sin(5 * new)) / 2


def test_four_precise_levels_are_not_smoothed_away():
    X = np.indices((4, 4)).reshape(2, -1).T / 3
    y = np.sin(6 * X[:, 0]) + X[:, 1]
    assert rmse(rbftune.tune(X, y).model.predict(X) - y) < 1e-3


@pytest.mark.parametrize("levels", [2, 3])
def test_the_interval_holds_between_too_few_levels_to_show_a_curve(levels):
    X = np.indices((levels,) * 4).reshape(4, -1).T / (levels - 1)
    new = np.random.default_rng(1).random((1000, 4))
    low, high = rbftune.tune(X, np.tanh(6 * X - 3).sum(1)).model.interval(new)
    truth = np.tanh(6 * new - 3).sum(1)
    assert np.mean((low <= truth) & (truth <= high)) > 0.8


def test_a_composed_tuner_that_learns_the_levels_is_told_the_error_between_them():
    X, new = design("even"), np.random.default_rng(1).random((1000, 2))
    result = rbftune.Tuner(kernel="matern_c4", epsilon=[60, 0.1], degree=0).tune(X, ridges(X))
    told = float(str(result).partition("Between rows")[2].split()[0])
    truth = rmse(result.model.predict(new) - ridges(new))
    assert result.score < truth / 100
    assert truth / 2 < told < 5 * truth  # it scales with the variance, which such a model inflates


def test_predictions_that_are_wanted_at_the_levels_are_scored_there():
    X = design("even")
    known, wanted = np.split(np.random.default_rng(0).permutation(X), [42])
    result = rbftune.tune(known, ridges(known), at=wanted)
    assert max(result.score, rmse(result.model.predict(wanted) - ridges(wanted))) < 0.01
