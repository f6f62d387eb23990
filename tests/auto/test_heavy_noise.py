"""Noise that is stronger than the signal."""

import numpy as np

from rbftune import Tuner, tune


def test_a_fast_cycle_is_not_taken_for_noise():
    rng = np.random.default_rng(0)
    x = rng.random(300)
    truth = 0.8 * np.sin(70 * x)
    tuner = Tuner(regularizer={"name": "tikhonov", "lam": "auto"}, degree=0, criterion="likelihood")
    model = tuner.tune(x, truth + rng.normal(size=300)).model
    assert np.std(model.predict(x) - truth) < 0.75 * truth.std()


def test_a_ripple_that_only_close_rows_show_is_found():
    rng = np.random.default_rng(0)
    X = rng.random((6000, 2))
    truth = 0.6 * np.sin(20 * X[:, 0]) * np.sin(20 * X[:, 1] + 1)
    model = tune(X, truth + rng.normal(size=6000)).model
    assert np.std(model.predict(X) - truth) < 0.75 * truth.std()
