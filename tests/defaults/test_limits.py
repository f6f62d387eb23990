"""Nothing that a model gives lies beyond its limits, and a pile of values shows one."""

import numpy as np
import pytest
from fields import central_differences, hills, rmse, scattered
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune._methods import METHODS

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "degree": 0}
X, Y = scattered(130, noise=0.02)
NEW = 1.4 * scattered(300, seed=9)[0] - 0.2


@pytest.mark.parametrize("limits", [(0.05, None), (None, 0.4), (-0.2, 0.5)])
def test_a_pile_at_an_end_of_the_values_becomes_a_limit(limits):
    y = np.clip(Y, *limits)
    result = rbftune.tune(X, y)
    assert result.tuner.limits == limits
    assert (result.warnings, len(result.notes)) == ((), 2 - limits.count(None))
    assert_allclose(result.tuner.fit(X, y).predict(NEW), result.model.predict(NEW), atol=1e-9)
    free = rbftune.tune(X, y, limits=(None, None))
    assert free.tuner.limits == (None, None)
    inside = NEW[((NEW > 0) & (NEW < 1)).all(axis=1)]
    errors = [
        rmse(own.model.predict(inside) - np.clip(hills(inside), *limits)) for own in (result, free)
    ]
    assert errors[0] < errors[1]


@pytest.mark.parametrize("y", [Y, np.round(10 * Y), np.floor(3 * X[:, 0]) + np.floor(3 * X[:, 1])])
def test_values_that_are_only_rounded_show_no_limit(y):
    assert rbftune.tune(X, y, **FIXED).tuner.limits == (None, None)


@pytest.mark.parametrize("transform", ["identity", {"name": "log", "shift": 2}])
@pytest.mark.parametrize("method", METHODS)
def test_nothing_lies_beyond_them(method, transform, tmp_path):
    y = np.clip(Y, 0, 0.5)
    tuner = rbftune.Tuner(**FIXED, limits=(0, 0.5), method=method, transform=transform)
    result = tuner.tune(X, y)
    result.model.save(tmp_path / "model")
    for model in (result.model, rbftune.load(tmp_path / "model"), result.model.refit(2 * y)):
        for found in (model.predict(NEW), model.interval(NEW), model.sample(NEW[:80], 50)):
            assert (np.min(found), np.max(found)) == (0, 0.5)
        assert_allclose(model.gradient(NEW), central_differences(model, NEW, 1e-7), atol=1e-4)
    assert_allclose(np.clip(y - result.errors, 0, 0.5), y - result.errors, atol=1e-12)
    assert_allclose(tuner.errors(X, y), result.errors, atol=1e-9)
    assert rbftune.Tuner.model_validate_json(tuner.model_dump_json()) == tuner


def test_the_export_keeps_them_and_weights_are_refused_where_one_is_felt():
    y = np.maximum(Y, 0)
    model = rbftune.Tuner(**FIXED, kernel="gaussian", limits=(0, None)).fit(X, y)
    values = model.predict(NEW)
    assert_allclose(model.to_scipy()(NEW), values, atol=1e-9)
    assert_allclose(model.weights(NEW[values > 0]) @ y, values[values > 0], atol=1e-9)
    with pytest.raises(rbftune.UnsupportedError, match="stops at a limit"):
        model.weights(NEW)


def test_new_values_overrule_a_limit_that_was_only_read_off_the_first():
    model = rbftune.tune(X, np.maximum(Y, 0), **FIXED).model.refit(Y)
    assert_array_equal(model.predict(NEW) < 0, rbftune.tune(X, Y, **FIXED).model.predict(NEW) < 0)
    assert "lifted" in model.notes[0]


def test_values_beyond_given_limits_are_warned_of():
    (warning,) = rbftune.Tuner(**FIXED, limits=(None, np.sort(Y)[-2])).fit(X, Y).warnings
    assert f"beyond the limits in row {Y.argmax()}" in warning


@pytest.mark.parametrize("limits", [(1, 0), (1, 1), 0, "low", (0, 1, 2), (np.nan, 1)])
def test_bad_limits_are_refused(limits):
    with pytest.raises(ValueError, match="limits must be"):
        rbftune.Tuner(limits=limits)
