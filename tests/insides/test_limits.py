"""Refusals, the memory that factors take, and what is left out of a refit."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fields import hills, scattered
from insides.models import CASES, SMOOTH
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune import DataError, SettingsError, Tuner, UnsupportedError
from rbftune._methods import METHODS, solver
from rbftune._plugins import registry
from rbftune._storage import container

X, Y = scattered(60)
NEW = scattered(7, seed=1)[0]


def test_a_results_model_has_its_tuner(tmp_path):
    result = rbftune.tune(X, Y, kernel="matern_c4", calibration="global", groups=np.arange(60) // 2)
    result.model.save(path := tmp_path / "model")
    assert result.model.tuner == result.tuner == rbftune.load(path).tuner


def test_the_insides_are_read_only():
    model = Tuner(epsilon=3).fit(X, Y)
    for name in ("centers", "coefficients", "native_norm", "tuner"):
        with pytest.raises(AttributeError):
            setattr(model, name, None)
    with pytest.raises(ValueError, match="read-only"):
        model.coefficients[0] = 1


def test_centres_carry_their_labels():
    frame = pd.DataFrame({"soil": ["clay", "sand"] * 30, "a": X[:, 0], "b": X[:, 1]})
    model = Tuner(epsilon=3, similarity=(0.5, 0.1)).fit(frame, Y)
    assert_array_equal(model.centers, frame.to_numpy())
    assert_allclose(model.predict(model.centers), Y, atol=1e-9)


@pytest.mark.parametrize("name", ["dense", "patches", "subset"])
def test_a_released_file_offers_what_it_holds(name):
    model = rbftune.load(Path(__file__).parents[1] / "formats" / f"{name}-v1.rbf")
    Z = model.centers[:3] + 1e-3
    std = model.predict(Z, return_std=True, include_noise=False)[1]
    assert_allclose(np.diagonal(model.covariance(Z)).T, std**2)
    for call in (lambda: model.tuner, lambda: model.refit(Y), lambda: model.weights(Z)):
        with pytest.raises(UnsupportedError, match="does not hold its tuner"):
            call()


@pytest.mark.parametrize(
    ("case", "method", "lacks", "reason"),
    [
        ("spline", "patches", ["coefficients", "native_norm", "trend"], "blended patches"),
        ("log", "dense", ["coefficients", "native_norm", "trend", "weights"], '="identity"'),
        ("warp", "dense", ["coefficients"], 'warped points.*warp="none"'),
    ],
)
def test_what_a_model_cannot_answer(case, method, lacks, reason):
    model = CASES[case].fit(method)
    for name in lacks:
        with pytest.raises(UnsupportedError, match=reason):
            getattr(model, name)(NEW)


@pytest.mark.parametrize("method", METHODS)
def test_sizes_from_none_to_too_many(method, monkeypatch):
    model, many = CASES["spline"].fit(method), np.zeros((10**6, 2))
    assert model.covariance(many[:0]).shape == (0, 0)
    assert model.sample(many[:0], 2).shape == (2, 0)
    assert model.hessian(many[:0]).shape == (0, 2, 2)
    assert model.power_function(many[:0]).shape == (0,)
    monkeypatch.setattr("rbftune._base.memory.available_bytes", lambda: 10**9)
    for call in (model.covariance, model.weights, lambda Z: model.sample(Z[:9], 10**9)):
        with pytest.raises(rbftune.TooLargeError, match="fewer"):
            call(many)


def test_the_remedy_for_a_transform_that_the_recipe_chose():
    y = np.exp(3 * np.sin(3 * X[:, 0]) + 3 * X[:, 1] + np.random.default_rng(0).normal(0, 0.1, 60))
    model = rbftune.tune(X, y).model
    with pytest.raises(rbftune.UnsupportedError, match='with transform="identity"'):
        model.weights(NEW)
    assert rbftune.tune(X, y, transform="identity", warp="none").model.coefficients.size


def test_under_a_transform_draws_of_a_noisy_field_have_the_mean_of_the_prediction():
    (X, z), Z = scattered(500), scattered(80, seed=1)[0]
    y = np.exp(z / 3 + np.random.default_rng(2).normal(0, 0.8, 500))
    smoothing = {"name": "tikhonov", "lam": 5}
    model = Tuner(epsilon=3, degree=0, regularizer=smoothing, transform="log").fit(X, y)
    means, predicted = model.sample(Z, 4000).mean(axis=1), model.predict(Z).mean()
    assert means.mean() == pytest.approx(predicted, rel=0.02)
    assert means.std() == pytest.approx(model.covariance(Z).mean() ** 0.5, rel=0.05)


def test_bad_arguments():
    model = Tuner(epsilon=3).fit(X[np.r_[:60, 0]], Y[np.r_[:60, 0]])
    with pytest.raises(DataError, match="61 rows but y has 60"):
        model.refit(Y)
    with pytest.raises(DataError, match="same point has different values in rows 0 and 60"):
        model.refit(np.r_[Y, 9])
    with pytest.raises(SettingsError, match="laplacian"):
        model.weights(NEW, "laplace")
    for size in (-1, 2.0, True):
        with pytest.raises(SettingsError, match="size must be a whole number"):
            model.sample(NEW, size)
    assert_array_equal(model.sample(NEW, 2, seed=3), model.sample(NEW, 2, seed=3))
    assert (model.sample(NEW, 2, seed=3) != model.sample(NEW, 2)).all()


def test_values_too_rough_for_a_flat_kernel_are_refused_as_in_a_fit():
    tuner, noise = Tuner(kernel="gaussian", epsilon=1.5), np.random.default_rng(0).normal(size=60)
    model = tuner.fit(X, Y)
    for call in (lambda: tuner.fit(X, noise), lambda: model.refit(noise)):
        with pytest.raises(rbftune.UnsolvableError, match="singular"):
            call()


@pytest.mark.parametrize("method", METHODS)
def test_outliers_stay_out_of_a_refit_which_says_so(method):
    case = CASES["outliers"]
    model, y = case.fit(method), hills(case.X)
    again, plain = model.refit(y), model.tuner.model_copy(update={"outliers": "keep"})
    expected = plain.fit(np.delete(case.X, 7, axis=0), np.delete(y, 7))
    assert again.warnings == ("The first fit's outliers are still left out: row 7.",)
    assert_allclose(*(own.predict(NEW, return_std=True) for own in (again, expected)), rtol=1e-6)


class Damped(rbftune.Regularizer):
    name = "damped"

    def solve(self, system):
        left = system.project(np.linalg.inv(system.definite_matrix() + np.eye(len(system))))
        return rbftune.LowRankSolution(
            system, left, system.project(np.diag(1 + system.points[:, 0] ** 2))
        )


@pytest.mark.parametrize("method", ["dense", "patches"])
@pytest.mark.parametrize(
    "regularizer", [{"name": "qr", "tol": 1e-6}, {"name": "greedy", "max_centers": 20}, Damped()]
)
def test_regularizers_that_solve_in_their_own_way(regularizer, method):
    tuner = Tuner(kernel="gaussian", epsilon=2, degree=1, regularizer=regularizer, method=method)
    model, y = tuner.fit(X, Y), np.cos(5 * X[:, 1])
    assert_allclose(model.weights(NEW) @ Y, model.predict(NEW), atol=1e-8)
    assert_allclose(model.refit(y).predict(NEW), tuner.fit(X, y).predict(NEW), atol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_refits_share_their_factors_and_pickles_have_none(method, monkeypatch):
    case = CASES["copies"]
    model, other = case.fit(method), case.y + np.arange(len(case.y))
    size = len(pickle.dumps(model))
    for y in (case.y, other, other):
        model.refit(y)
    monkeypatch.delattr("rbftune._base.linalg.cholesky")
    twice = model.refit(case.y).refit(2 * case.y)
    assert_allclose(twice.predict(NEW), 2 * model.predict(NEW))
    assert_allclose(model.refit(-other).predict(NEW), -model.refit(other).predict(NEW))
    assert len(pickle.dumps(model)) < size + 4000


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["outputs", "replicates", "warp", "outliers", "log"])
def test_the_first_refit_factors_nothing_unless_the_fit_is_large(name, method, monkeypatch):
    case = CASES[name]
    model = case.fit(method)
    expected = pickle.loads(pickle.dumps(model)).refit(2 * case.y).predict(case.new)
    for module in ("solver", "subset.method"):
        monkeypatch.setattr(f"rbftune._methods.{module}.MOST_ROWS_KEPT", 100)
    large = case.fit(method)
    monkeypatch.delattr("rbftune._base.linalg.cholesky")
    assert_allclose(model.refit(2 * case.y).predict(case.new), expected, rtol=1e-10)
    with pytest.raises(AttributeError, match="cholesky"):
        large.refit(case.y)


@pytest.mark.parametrize(("regularizer", "most"), [("tikhonov", 4), ("qr", 32)])
def test_a_dense_fit_keeps_only_its_factors(regularizer, most):
    tuner, (X, y) = Tuner(epsilon=3, regularizer=regularizer), scattered(400)
    tuner.fit(X, y)  # so that imports are not counted
    tracemalloc.start()
    model = tuner.fit(X, y)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < (most + 1) * len(model.centers) ** 2


def test_the_factors_of_patches_are_bounded(monkeypatch):
    monkeypatch.setattr(solver, "MOST_CACHED", 600_000)
    monkeypatch.setattr(solver, "MOST_ROWS_KEPT", 0)
    X, y = scattered(2000)
    model = Tuner(epsilon=3, degree=1, regularizer=SMOOTH, method="patches").fit(X, y)
    tracemalloc.start()
    again = model.refit(-y).predict(NEW)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 8 * 400_000 < held < 8 * 600_000
    assert_allclose(again, -model.predict(NEW))


def test_patches_and_one_system_agree_on_the_uncertainty_of_a_mean():
    (X, y), Z = scattered(500, noise=0.1), scattered(300, seed=1)[0]
    settings = {"epsilon": 4, "degree": 0, "regularizer": {"name": "tikhonov", "lam": 0.02}}
    models = [Tuner(**settings, method=method).fit(X, y) for method in ("patches", "dense")]
    own, dense = (model.covariance(Z).mean() ** 0.5 for model in models)
    assert own == pytest.approx(dense, rel=0.15)


def test_a_missing_plugin_costs_only_what_needs_the_tuner(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "REGISTRY", registry.Registry())
    model = Tuner(epsilon=3, regularizer=Damped()).fit(X, Y)
    model.save(tmp_path / "model")
    loaded = rbftune.load(tmp_path / "model")
    assert_array_equal(loaded.hessian(NEW), model.hessian(NEW))
    with pytest.raises(UnsupportedError, match="Install the plugins"):
        loaded.refit(Y)
    rbftune.register(Damped)
    assert_allclose(loaded.refit(Y).predict(NEW), model.predict(NEW))


@pytest.mark.parametrize(
    "edit", [{"count": 10**15}, {"outliers": [3]}, {"groups": [0]}, {"site": [0] * 60}]
)
def test_rows_that_do_not_fit_the_points(edit, tmp_path):
    Tuner(epsilon=3).fit(X, Y).save(path := tmp_path / "model")
    with path.open("rb") as file:
        header, arrays = container.read(file)
    header["parts"][0]["rows"] |= edit
    with path.open("wb") as file:
        container.write(file, header, arrays)
    with pytest.raises(rbftune.ModelFileError, match="rows do not match"):
        rbftune.load(path)
