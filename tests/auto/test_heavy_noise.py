"""Noise that is stronger than the signal."""

import numpy as np

from rbftune import Tuner


def test_a_fast_cycle_is_not_taken_for_noise():
    rng = np.random.default_rng(0)
    x = rng.random(300)
    truth = 0.8 * np.sin(70 * x)
    tuner = Tuner(regularizer={"name": "tikhonov", "lam": "auto"}, degree=0, criterion="likelihood")
    model = tuner.tune(x, truth + rng.normal(size=300)).model
    assert np.std(model.predict(x) - truth) < 0.75 * truth.std()
