"""Past the edge of the data."""

import numpy as np
import pytest
from fields import hills

import rbftune


def held(model, X, truth):
    low, high = model.interval(X)
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_holds_past_the_end_of_a_trend(sign):
    t = np.arange(180) / 12
    noise = np.random.default_rng(3).normal(0, 0.3, len(t))
    y = sign * (2 * t + 0.03 * t**2 + 2 * np.cos(2 * np.pi * t) + noise)
    assert held(rbftune.tune(t[:150], y[:150]).model, t[150:], y[150:]) > 0.7


@pytest.mark.parametrize("seed", [0, 3])
def test_values_that_rise_towards_a_slanted_shore_do_not_run_away_beyond_it(seed):
    rng = np.random.default_rng(seed)
    X, new = np.split(rng.random((900, 2)), [400])
    X = X[np.abs(X[:, 0] - X[:, 1]) < 0.2]
    rise = 2 * np.exp(10 * (X[:, 1] - X[:, 0]) - 2)
    y = 300 * np.exp(rise + 0.4 * hills(3 * X) + rng.normal(0, 0.3, len(X)))
    assert rbftune.tune(X, y).model.predict(new).max() < 2.5 * y.max()  # unguarded, five times
