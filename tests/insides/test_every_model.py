"""The insides agree with `predict`, `gradient` and `fit`, for every method and after loading."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from insides.models import CASES, LINEAR
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune._methods import METHODS

pytestmark = pytest.mark.parametrize("method", METHODS)


@cache
def fitted(name, method):
    return CASES[name].fit(method)


def close(found, expected, share):
    assert np.shape(found) == np.shape(expected)
    assert_allclose(found, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("name", CASES)
def test_the_hessian_is_the_slope_of_the_gradient(name, method):
    model, Z = fitted(name, method), CASES[name].new
    step, slopes = 1e-4 * Z[:, 0].std(), []
    for axis, move in enumerate(np.eye(Z.shape[1]) * step):
        move = move * (axis < 3)  # a label stays
        slopes.append((model.gradient(Z + move) - model.gradient(Z - move)) / (2 * step))
    expected = np.stack(slopes, axis=-1)
    close(model.hessian(Z), np.moveaxis(expected, 1, -1) if expected.ndim > 3 else expected, 1e-5)


@pytest.mark.parametrize("name", LINEAR)
def test_weights_give_the_values_the_gradient_and_the_laplacian(name, method):
    model, Z, y = fitted(name, method), CASES[name].new, CASES[name].y
    close(model.weights(Z) @ y, model.predict(Z), 1e-9)
    W, slopes, H = model.weights(Z, "gradient"), model.gradient(Z), model.hessian(Z)
    assert isinstance(W, list) == (method == "patches")
    each = W if isinstance(W, list) else W.swapaxes(0, 1)
    close(np.stack([own @ y for own in each], axis=-1), slopes, 1e-8)
    laplacian = H[:, 0, 0] + H[:, 1, 1]
    if name == "lonlat":
        lat = np.radians(Z[:, 1])
        laplacian = H[:, 0, 0] / np.cos(lat) ** 2 + H[:, 1, 1]
        laplacian -= np.radians(np.tan(lat) * slopes[:, 1])
    close(model.weights(Z, "laplacian") @ y, laplacian, 1e-8)


@pytest.mark.parametrize("name", [name for name in CASES if name != "outliers"])
def test_a_refit_is_a_fit(name, method):
    """Whether the new values merge the same rows, fewer or more."""
    case, model = CASES[name], fitted(name, method)
    smooth = np.exp(np.sin(case.X[:, 0] / case.X[:, 0].std()))
    values = [3 * case.y + 1]
    if len(np.unique(case.X, axis=0)) < len(case.X):
        values += [smooth, 2 * smooth, smooth + np.arange(len(smooth)) / 99]
    for y in values:
        found, expected = (
            own.predict(case.new, return_std=True) for own in (model.refit(y), case.fit(method, y))
        )
        close(found[0], expected[0], 1e-9)
        close(found[1], expected[1], 1e-6)


@pytest.mark.parametrize("name", CASES)
def test_draws_have_the_covariance_whose_diagonal_is_the_variance(name, method):
    model, Z = fitted(name, method), CASES[name].new
    Z = np.r_[Z, Z + 0.05 * Z[:, 0].std() * np.eye(Z.shape[1])[0], Z[:1]]
    values, std = model.predict(Z, return_std=True, include_noise=False)
    std = std.reshape(len(Z), -1)
    C = model.covariance(Z).reshape(len(Z), len(Z), -1) / std / std[:, None]
    assert_allclose(np.diagonal(C), 1, rtol=1e-9)
    assert_allclose(C, C.swapaxes(0, 1), atol=1e-12)
    assert np.linalg.eigvalsh(C.T).min() > -1e-9
    assert_allclose(C[0, -1], 1, rtol=1e-6)
    errors = ((draws := model.sample(Z, 8000)) - values).reshape(8000, len(Z), -1) / std
    if name == "confined log":  # at a suspect, a sixth of the draws stop at zero
        assert draws.min() == 0
        free = (draws > 0).all(axis=0)
        errors, C = errors[:, free], C[free][:, free]
        assert free.any()
    assert_allclose(np.einsum("sim,sjm->ijm", errors, errors) / 8000, C, atol=0.07)


@pytest.mark.parametrize("name", CASES)
def test_a_loaded_model_offers_the_same(name, method, tmp_path):
    case, model = CASES[name], fitted(name, method)
    model.save(tmp_path / "model")
    loaded, Z, y = rbftune.load(tmp_path / "model"), case.new, case.y[::-1]
    assert loaded.tuner == model.tuner
    close(loaded.centers, model.centers, 1e-13)
    assert {*map(tuple, model.centers)} <= {*map(tuple, case.X)}
    for call in ("hessian", "covariance", "power_function"):
        assert_array_equal(getattr(loaded, call)(Z), getattr(model, call)(Z))
    if name in LINEAR:
        close(loaded.weights(Z) @ y, model.weights(Z) @ y, 1e-12)
    again = model.refit(y)
    pickle.loads(pickle.dumps(again)).save(tmp_path / "again")
    for own in (loaded.refit(y), rbftune.load(tmp_path / "again")):
        close(own.predict(Z, return_std=True), again.predict(Z, return_std=True), 1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"kernel": "gaussian", "epsilon": 1, "degree": 1},
        {"kernel": "matern_c0", "regularizer": "none"},  # whose subset misses much of the kernel
        {"cv": {"name": "era", "k": 5}},
    ],
)
def test_a_refit_under_a_transform_has_the_mean_of_a_fit(settings, method):
    case = replace(
        CASES["log"], settings={"transform": {"name": "box_cox", "power": 0.2}} | settings
    )
    model, y = case.fit(method), np.random.default_rng(0).lognormal(size=len(case.X))
    close(model.refit(y).predict(case.new), case.fit(method, y).predict(case.new), 1e-9)
    with pytest.raises(rbftune.DataError, match="cannot take"):
        model.refit(y - 1)
