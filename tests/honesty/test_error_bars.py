import numpy as np
import pytest
from fields import hills, scattered
from numpy.testing import assert_allclose

import rbftune

NEW = scattered(1000, seed=9)[0]


def uneven(n, seed):
    """Noise that grows twentyfold across the map."""
    X, y = scattered(n, seed=seed)
    return X, y + np.random.default_rng(seed).normal(0, 0.01 * 20 ** X[:, 0])


def log_score(model, X, y):
    values, std = model.predict(X, return_std=True)
    return np.mean(-np.log(std) - ((values - y) / std) ** 2 / 2)


@pytest.mark.parametrize("method", ["dense", "patches", "subset"])
def test_the_std_of_a_flat_kernel_is_positive_and_not_rounding_noise(method):
    X, y = scattered(150)
    ridge = {"name": "tikhonov", "lam": 1e-14}
    tuner = rbftune.Tuner(kernel="gaussian", regularizer=ridge, epsilon=2.5, method=method)
    a, b = (
        tuner.fit(X[::step], y[::step]).predict(NEW, return_std=True, include_noise=False)[1]
        for step in (1, -1)
    )
    assert a.min() > 0
    assert_allclose(a, b, rtol=0.25)


def test_local_error_bars_are_picked_where_they_pay_and_are_saved(tmp_path):
    (X, y), held_out = uneven(300, 0), uneven(2000, 1)
    result = rbftune.tune(X, y, kernel="matern_c4")
    overall = result.tuner.model_copy(update={"calibration": "global"}).fit(X, y)
    assert result.tuner.calibration == "local"
    assert log_score(result.model, *held_out) > log_score(overall, *held_out) + 0.2
    assert (
        rbftune.tune(*scattered(300, noise=0.1), kernel="matern_c4").tuner.calibration == "global"
    )

    for model in (overall, result.model):
        model.save(path := tmp_path / "model")
        again = rbftune.load(path).predict(NEW, return_std=True)
        assert_allclose(again, model.predict(NEW, return_std=True), rtol=1e-12)


def test_a_local_std_has_no_jumps():
    ridge = {"name": "tikhonov", "lam": 0.01}
    model = rbftune.Tuner(epsilon=3, regularizer=ridge, calibration="local").fit(*uneven(200, 0))
    coarse, fine = (
        np.abs(np.diff(model.predict(np.linspace([0, 0.2], [1, 0.7], n), return_std=True)[1])).max()
        for n in (500, 5000)
    )
    assert fine < coarse / 8


@pytest.mark.parametrize("method", ["dense", "patches", "subset"])
def test_equal_readings_count_unless_the_whole_table_was_pasted(method):
    sites, rates = np.linspace(0, 1, 8), np.linspace(0.1, 0.9, 8)
    x, y = np.repeat(sites, 30), np.random.default_rng(0).binomial(1, np.repeat(rates, 30))
    ridge = {"name": "tikhonov", "lam": 1e-3}
    tuner = rbftune.Tuner(epsilon=9, regularizer=ridge, degree=0, method=method)
    once, twice = tuner.fit(x, y), tuner.fit(np.tile(x, 2), np.tile(y, 2))
    assert_allclose(once.predict(sites), y.reshape(8, 30).mean(axis=1), atol=0.01)
    assert_allclose(*(each.predict(sites, return_std=True) for each in (once, twice)))
    assert "Equal readings all count" in once.notes[0]
    assert "a multiple of 2 times" in twice.notes[0]


def test_a_plane_with_noise_is_not_called_noise_alone():
    X, y = scattered(60, noise=0.1, field=lambda X: X @ [3, 1])
    assert not rbftune.tune(X, y, degree=1).warnings


def test_rain_below_zero_is_warned_of():
    X, y = scattered(100)
    result = rbftune.Tuner().tune(X, np.maximum(y - 0.4, 0))
    assert result.model.predict(NEW).min() < 0
    assert "below zero" in " ".join(result.warnings)
    assert not rbftune.Tuner(epsilon=2).tune(X, np.exp(y)).warnings


def test_a_fit_without_smoothing_passes_through_the_data_or_says_so():
    x = np.linspace(0, 1, 25)
    flat, sound = (
        rbftune.Tuner(kernel="gaussian", regularizer="qr").fit(x, np.sin(9 * x), epsilon)
        for epsilon in (0.02, 15)
    )
    assert "misses the data" in flat.warnings[0]
    assert not sound.warnings


def test_sites_near_a_line_get_no_wild_tail():
    rng = np.random.default_rng(3)
    X = rng.random((60, 1)) + rng.normal(0, 1e-5, (60, 2))
    y = hills(X) + rng.normal(0, 0.05, 60)
    result = rbftune.tune(X, y)
    assert np.abs(result.model.predict(NEW)).max() < 2 * np.abs(y).max()
    assert "do not determine" in " ".join(result.warnings)
    assert "can be wild" in rbftune.Tuner(kernel="thin_plate_spline").fit(X, y).warnings[0]


def test_a_model_with_a_far_lower_cv_error_is_not_passed_over():
    rng = np.random.default_rng(0)
    near, far = rng.random((150, 3)) * [1, 3, 0.1], rng.normal(size=(40, 3))
    X = np.vstack([near, 20 * far / np.linalg.norm(far, axis=1, keepdims=True)])
    result = rbftune.tune(X, y := np.r_[near[:, 1] * near[:, :2].sum(axis=1), np.zeros(40)])
    rivals = [rbftune.tune(X, y, kernel=name) for name in ("matern_c0", "thin_plate_spline")]
    assert result.score < 2 * min(rival.score for rival in rivals)
