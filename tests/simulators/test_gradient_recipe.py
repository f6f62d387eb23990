"""`rbftune.tune` with gradients: what it gains, and what it does with bad ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from simulators.functions import design, error, power_law, runs, slopes, wavy

import rbftune
from rbftune import Tuner
from rbftune.sklearn import RBFRegressor

X, Y, G = runs(20)
NEW = design(300, seed=5)


@pytest.fixture(scope="module")
def alone():
    return error(rbftune.tune(X, Y, kernel="gaussian").model, wavy)


@pytest.fixture(scope="module")
def result():
    return rbftune.tune(X, Y, gradients=G)


def test_exact_slopes_cut_the_error(result, alone):
    assert error(result.model, wavy) < 0.2 * alone
    low, high = result.model.interval(NEW)
    assert np.mean((low <= wavy(NEW)) & (wavy(NEW) <= high)) > 0.75
    assert not result.warnings
    assert "20 values and 60 slopes" in repr(result)


def test_slopes_work_with_the_warp_and_the_transform():
    X, y, G = runs(18, function=power_law)
    chosen = rbftune.tune(X, y, gradients=G)
    plain = rbftune.tune(X, y, gradients=G, warp="none", transform="identity")
    assert error(chosen.model, power_law) < 0.5 * error(plain.model, power_law)


def test_the_tuner_and_the_file_give_the_same_model(result, tmp_path):
    expected = result.model.predict(NEW, return_std=True)
    tuner = Tuner.model_validate_json(result.tuner.model_dump_json())
    assert_allclose(tuner.fit(X, Y, gradients=G).predict(NEW, return_std=True), expected)
    result.model.save(tmp_path / "model")
    assert_array_equal(rbftune.load(tmp_path / "model").predict(NEW, return_std=True), expected)


def test_noise_is_tuned_apart(alone):
    rng = np.random.default_rng(0)
    rough_slopes = rbftune.tune(X, Y, gradients=G + rng.normal(0, 0.05, G.shape), kernel="gaussian")
    assert rough_slopes.noise < 0.01
    assert error(rough_slopes.model, wavy) < 0.7 * alone
    rough_values = rbftune.tune(X, Y + rng.normal(0, 0.2, 20), gradients=G, kernel="gaussian")
    assert 0.1 < rough_values.noise < 0.4
    assert np.std(rough_values.model.gradient(X) - G) < 0.05 * G.std()
    assert not rough_slopes.warnings + rough_values.warnings


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (-G, "the opposite sign"),
        (G * [1, 1, -1], "along c (the opposite sign), and are not used there"),
        (G * [1, 1000, 1], "0 times the size), and are not used there"),
        (G[:, [2, 1, 0]], "along a (like those along c) and c"),
    ],
)
def test_contradictions_are_named_and_do_no_harm(wrong, said, alone):
    table = pd.DataFrame(X, columns=["a", "b", "c"])
    found = rbftune.tune(table, Y, gradients=wrong, kernel="gaussian")
    assert said in found.warnings[0]
    assert error(found.model, wavy) < 1.1 * alone
    assert_allclose(
        found.tuner.fit(table, Y, gradients=wrong).predict(NEW), found.model.predict(NEW)
    )
    again = rbftune.tune(table, Y, gradients=wrong, start=found)
    assert again.tuner.ignored_gradients == found.tuner.ignored_gradients
    assert again.warnings


def test_one_bad_run_is_named_and_does_no_harm(alone):
    found = rbftune.tune(X, Y, gradients=np.r_[G[:3], -40 * G[3:4], G[4:]], kernel="gaussian")
    assert error(found.model, wavy) < 1.1 * alone
    assert found.warnings


def test_slopes_that_turn_bad_after_a_start_do_no_harm(result, alone):
    found = rbftune.tune(X, Y, gradients=-G, start=result, kernel="gaussian")
    assert error(found.model, wavy) < 1.1 * alone
    assert "the opposite sign" in found.warnings[0]


def test_a_frame_of_gradients_may_lack_inputs():
    table, tuner = pd.DataFrame(X, columns=["a", "b", "c"]), Tuner(kernel="matern_c4", epsilon=2)
    found = tuner.fit(table, Y, gradients=pd.DataFrame({"c": G[:, 2], "a": G[:, 0]}))
    assert_allclose(found.predict(NEW), tuner.fit(X, Y, gradients=G * [1, np.nan, 1]).predict(NEW))


def test_outputs_each_have_their_own_slopes(tmp_path):
    both = np.stack([G, slopes(power_law, X)], axis=2)
    both[::2, :, 1] = np.nan
    model = rbftune.tune(X, np.c_[Y, power_law(X)], gradients=both, kernel="gaussian").model
    model.save(tmp_path / "model")
    found = rbftune.load(tmp_path / "model").gradient(X).swapaxes(1, 2)
    assert np.nanmax(np.abs(found - both)) < 0.05


def test_shared_outputs_and_the_estimator():
    values, both = np.c_[Y, 1e3 * Y], np.stack([G, 1e3 * G], axis=2)
    estimator = RBFRegressor(outputs="shared", kernel="matern_c4").fit(X, values, gradients=both)
    assert_allclose(estimator.result_[1].model.gradient(X), 1e3 * G, atol=1)


def test_slopes_that_cannot_be_used_are_noted():
    table = pd.DataFrame({"a": X[:, 0], "b": 1.0, "kind": ["p", "q"] * 10})
    model = Tuner(kernel="matern_c4", epsilon=2, similarity=(0.5, 1)).fit(table, Y, gradients=G)
    assert any("gradients along b and kind are not used" in note for note in model.notes)


@pytest.mark.parametrize(
    ("options", "given", "said"),
    [
        ({"kernel": "matern_c0"}, G, "too rough to fit gradients.*matern_c4"),
        ({"kernel": "thin_plate_spline"}, G, "too rough"),
        ({"method": "patches"}, G, 'method="dense"'),
        ({"inverse": "sera"}, G, 'inverse="exact"'),
        ({"gradient_lam": [1, 2]}, G, "for 2 coordinates"),
        ({}, G[:, :2], r"shape \(20, 3\)"),
        ({}, G[:5], "20 rows but gradients has 5"),
        ({}, np.where(G > 2, np.inf, G), "infinite"),
    ],
)
def test_refusals(options, given, said):
    with pytest.raises(rbftune.RbfTuneError, match=said):
        rbftune.tune(X, Y, gradients=given, **options)


def test_too_many_slopes_are_refused_at_once():
    X, y, G = runs(3000)
    with pytest.raises(rbftune.TooLargeError, match="Put NaN"):
        rbftune.tune(X, y, gradients=G)


def test_what_is_linear_in_y_alone_is_refused():
    model = Tuner(kernel="gaussian", epsilon=2).fit(X, Y, gradients=G)
    asks = [lambda: model.refit(Y), lambda: model.weights(X), lambda: model.coefficients]
    for ask in (*asks, lambda: model.native_norm, model.to_scipy):
        with pytest.raises(rbftune.UnsupportedError, match="gradients"):
            ask()
