"""Sums, products and choices of columns, against the formula written out."""

import numpy as np
import pandas as pd
import pytest
from fields import central_differences, rmse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process import kernels as theirs

import rbftune
from rbftune import Tuner
from rbftune.kernels import (
    Cubic,
    Gaussian,
    MaternC2,
    MaternC2Product,
    MaternC4,
    Periodic,
    Product,
    Sum,
)

RIDGE = {"name": "tikhonov", "lam": "auto"}
RNG = np.random.default_rng(0)
X, NEW = RNG.random((60, 3)) * [1, 1, 20], RNG.random((7, 3)) * [1, 1, 20]
Y = np.sin(3 * X[:, 0]) * np.cos(X[:, 2]) + X[:, 1] + RNG.normal(0, 0.05, 60)
SEASON = Product(
    terms=[Periodic(period=6).on(2), {"kernel": Gaussian().on([2, 0]), "epsilon": [0.1, 1]}]
)
FIXED = Sum(terms=[MaternC4().on([0, 1]), {"kernel": SEASON, "epsilon": 0.7, "weight": 0.4}])
FREE = (MaternC4().on([0, 1]) + MaternC2Product()) * (Periodic(period=6) + Gaussian()).on(2)


def by_hand(A, B):
    t, r = 2 * cdist(A[:, :2], B[:, :2]), cdist(A[:, 2:], B[:, 2:])
    season = np.exp(-2 * 0.7**2 * np.sin(np.pi * r / 6) ** 2)
    drift = np.exp(-(cdist(A * [1, 0, 0.1], B * [1, 0, 0.1]) ** 2))
    return (1 + t + t * t / 3) * np.exp(-t) + 0.4 * season * drift


@pytest.mark.parametrize("method", ["dense", "patches", "subset"])
def test_a_tree_is_its_formula(method, tmp_path):
    tuner = Tuner(kernel=FIXED, epsilon=2, regularizer=RIDGE | {"lam": 1e-3}, method=method)
    model, M = tuner.fit(X, Y), np.linalg.inv(by_hand(X, X) + 1e-3 * np.eye(60))
    assert_allclose(model.predict(NEW), by_hand(NEW, X) @ M @ Y, atol=1e-7)
    assert_allclose(tuner.errors(X, Y), M @ Y / M.diagonal(), atol=1e-6)
    assert_allclose(model.gradient(NEW), central_differences(model, NEW, 1e-5), atol=1e-6)
    curves = [(model.gradient(NEW + h) - model.gradient(NEW - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    assert_allclose(model.hessian(NEW), np.stack(curves, axis=-1), atol=1e-5)
    model.save(tmp_path / "model")
    assert_array_equal(rbftune.load(tmp_path / "model").predict(NEW), model.predict(NEW))
    assert Tuner.model_validate_json(tuner.model_dump_json()) == tuner


@pytest.mark.parametrize(
    "settings",
    [{}, {"criterion": "likelihood"}, {"criterion": "likelihood", "inverse": "vecchia"}],
    ids=str,
)
def test_every_parameter_has_a_name_and_an_analytic_gradient(settings, monkeypatch):
    class Probe(rbftune.Search):
        name = "probe"

        def run(self, objective):
            free = objective.parameters
            at = np.array([0.6 * p.encode(p.low) + 0.4 * p.encode(p.high) for p in free])
            at[-1] = np.log(0.01)

            def values(position):
                return [p.decode(x) for p, x in zip(free, position, strict=True)]

            steps = 1e-5 * np.eye(len(at))
            slopes = [(objective(values(at + h)) - objective(values(at - h))) / 2e-5 for h in steps]
            monkeypatch.setattr(objective, "_slope", None)  # no finite differences
            assert_allclose(objective.with_gradient(values(at))[1], slopes, rtol=1e-4, atol=1e-7)

    table = pd.DataFrame(X, columns=["x", "y", "day"]).assign(soil=[*"abc"] * 20)
    more = {"anisotropy": "axes", "warp": "axes", "regularizer": RIDGE, "search": Probe()}
    result = Tuner(kernel=FREE, **settings, **more).tune(table, Y)
    assert [*result.trials[0].parameters] == [
        *("epsilon_x", "epsilon_y"),
        *(
            f"matern_c2_product.{name}"
            for name in ("epsilon_x", "epsilon_y", "epsilon_day", "weight")
        ),
        *("periodic.epsilon", "gaussian.epsilon", "gaussian.weight"),
        *("contrast_soil", "offset_variance_soil", "warp_x", "warp_y", "warp_day", "lam"),
    ]


def test_columns_go_by_name(tmp_path):
    table = pd.DataFrame(X, columns=["x", "y", "day"])
    result = rbftune.tune(table, Y, kernel=MaternC2().on(["x", "y"]) * MaternC4().on("day"))
    expected, new = result.model.predict(NEW), pd.DataFrame(NEW, columns=table.columns)
    assert "matern_c2 on [x, y] * matern_c4 on [day]" in str(result)
    assert_allclose(result.tuner.fit(table[["day", "x", "y"]], Y).predict(new), expected)
    result.model.inputs = ("a", "b", "c")
    result.model.save(tmp_path / "model")
    assert_allclose(
        rbftune.load(tmp_path / "model").refit(Y).predict(NEW, return_std=True)[0], expected
    )


def test_a_kernel_on_a_constant_column_changes_nothing():
    alone = rbftune.tune(X[:, :2], Y, kernel=MaternC4(), anisotropy="none")
    kernel = MaternC4().on([0, 1]) * MaternC2().on(2)
    sliced = rbftune.tune(X * [1, 1, 0] + 3, Y, kernel=kernel, anisotropy="none")
    assert rmse(sliced.errors) == pytest.approx(rmse(alone.errors), rel=0.02)


def test_a_searchs_bounds_hold_for_a_periodic_kernel():
    search = {"name": "adaptive", "low": 2, "high": 3}
    tuner = Tuner(kernel=Periodic(period=7), search=search, regularizer=RIDGE)
    assert 2 <= tuner.tune(X[:, 2], Y).epsilon <= 3


def test_space_on_the_globe_times_time():
    points = X * [20, 20, 1] + [170, 40, 0]
    kernel = MaternC4().on([0, 1]) * Periodic(period=2 * np.pi).on(2)
    result = rbftune.tune(points, Y, kernel=kernel, coordinates="lonlat")
    truth = np.sin(3 * NEW[:, 0]) * np.cos(NEW[:, 2]) + NEW[:, 1]
    assert rmse(result.model.predict(NEW * [20, 20, 1] + [-190, 40, 20 * np.pi]) - truth) < 0.15


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_trend_and_a_season_extrapolate_as_well_as_in_scikit_learn():
    t = np.arange(240)[:, None] / 12
    truth = (2 * t + 0.02 * t**2 + 2 * np.cos(2 * np.pi * t) + np.sin(4 * np.pi * t))[:, 0]
    y = truth[:180] + np.random.default_rng(1).normal(0, 0.3, 180)
    season = theirs.ExpSineSquared(periodicity_bounds="fixed") * theirs.RBF(10)
    peer = GaussianProcessRegressor(
        1.0 * theirs.RBF(10) + 1.0 * season + theirs.WhiteKernel(0.01), normalize_y=True
    )
    bar = rmse(peer.fit(t[:180], y).predict(t[180:]) - truth[180:])
    kernel = Gaussian() + Periodic(period=1) * Gaussian()
    result = rbftune.tune(t[:180], y, kernel=kernel)
    assert rmse(result.model.predict(t[180:]) - truth[180:]) < 1.05 * bar
    for inverse in ("exact", "sera"):
        tuner = Tuner(kernel=kernel, regularizer=RIDGE, cv="era", inverse=inverse)
        assert tuner.tune(t[:180], y).score < 1.1 * result.score


@pytest.mark.parametrize(
    ("kernel", "settings", "words"),
    [
        (lambda: Cubic() * Gaussian(), {}, "only beside a tail"),
        (
            lambda: Product(terms=["gaussian", {"kernel": "gaussian", "weight": 2}]),
            {},
            "Only the terms of a sum",
        ),
        (lambda: Periodic(), {}, "fewer columns"),
        (lambda: Gaussian().on("depth"), {}, "no input"),
        (lambda: Gaussian().on(3), {}, "columns are 0 to 2"),
        (lambda: Gaussian().on(2).on([0, 1]), {}, "are coordinates there"),
        (lambda: Gaussian().on(2), {"drift": 2}, "Labels and drift"),
        (lambda: Gaussian().on(0), {"coordinates": "lonlat"}, "make one distance"),
        (lambda: Gaussian().on([0, 1]), {"epsilon": [1, 2, 3]}, "on 2 columns"),
    ],
)
def test_refusals_name_the_cause(kernel, settings, words):
    with pytest.raises(ValueError, match=words):
        Tuner(kernel=kernel(), **settings).tune(X, Y)
