"""What patch and subset models predict, where the sampling is awkward too."""

import pickle
import tracemalloc

import numpy as np
import pytest
from fields import central_differences, hills, rmse, scattered

import rbftune
from rbftune import Tuner

SMOOTH = {"name": "tikhonov", "lam": 1e-4}
both_methods = pytest.mark.parametrize("method", ["patches", "subset"])


def test_patches_interpolate():
    X, y = scattered(1500, noise=0.1)
    np.testing.assert_allclose(Tuner(method="patches").fit(X, y, 30.0).predict(X), y, atol=1e-8)


def test_the_surface_and_its_slope_have_no_jumps():
    """Along a line through many patches and out of the data, steps shrink with the spacing."""
    X, y = scattered(2000, noise=0.1)
    model = Tuner(kernel="matern_c4", regularizer=SMOOTH, method="patches").fit(X, y, 10.0)

    def largest_steps(count):
        line = np.linspace([-0.3, 0.1], [1.3, 0.8], count)
        return np.array(
            [np.abs(np.diff(f(line), axis=0)).max() for f in (model.predict, model.gradient)]
        )

    assert (largest_steps(4000) / largest_steps(40_000) > 9).all()


@both_methods
@pytest.mark.parametrize("epsilon", [5.0, [[6.0, 2.0], [0.0, 3.0]]])
def test_gradient(method, epsilon):
    X, y = scattered(600, noise=0.05)
    model = Tuner(kernel="matern_c4", regularizer=SMOOTH, degree=1, method=method).fit(
        X, np.c_[y, y**2], epsilon
    )
    Z = scattered(200, seed=1)[0] * 1.2 - 0.1
    np.testing.assert_allclose(model.gradient(Z), central_differences(model, Z), atol=2e-5)


@both_methods
def test_far_from_the_data_a_value_stays_in_range(method):
    X, y = scattered(1000, noise=0.05)
    model = Tuner(regularizer=SMOOTH, degree=0, method=method).fit(X, y + 100, 5.0)
    values, std = model.predict([[50, 50], [-1e6, 0.5], [0.5, 3]], return_std=True)
    assert (np.abs(values - 100) < np.ptp(y)).all()
    assert (std > 3 * model.predict([[0.5, 0.5]], return_std=True)[1]).all()


@pytest.mark.parametrize("kernel", ["thin_plate_spline", "cubic", "quintic"])
@pytest.mark.parametrize(("angle", "wiggle"), [(0, 0), (0.5, 0), (0.5, 1e-6), (0.5, 1e-3)])
def test_survey_lines_far_apart_give_no_wild_values(kernel, angle, wiggle):
    """The hundred points nearest to most places lie on one line."""
    generator = np.random.default_rng(0)
    X = np.c_[np.tile(np.linspace(0, 1, 500), 7), np.repeat(np.linspace(0, 1, 7), 500)]
    X[:, 1] += wiggle * generator.standard_normal(len(X))
    Z, turn = (
        generator.random((500, 2)),
        np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]),
    )
    tuner = Tuner(kernel=kernel, regularizer={"name": "tikhonov", "lam": 1e-8}, method="patches")
    error = tuner.fit(X @ turn, hills(X)).predict(Z @ turn) - hills(Z)
    assert np.abs(error).max() < 0.1 * np.ptp(hills(X))


def test_patches_adapt_to_clusters_and_gaps():
    generator = np.random.default_rng(0)
    X = np.r_[generator.random((600, 2)), 0.3 + 1e-3 * generator.standard_normal((3000, 2))]
    X = X[np.linalg.norm(X - 0.7, axis=1) > 0.15]
    result = rbftune.tune(X, hills(X), method="patches")
    Z = generator.random((2000, 2))
    assert np.diff(result.model._fits.parts[0].surface.starts).max() < 500
    assert rmse(result.model.predict(Z) - hills(Z)) < 1e-3


def test_heavy_smoothing_enlarges_the_patches():
    X, y = scattered(3000, noise=0.3)
    sizes = [
        np.diff(
            Tuner(regularizer={"name": "tikhonov", "lam": lam}, method="patches")
            .fit(X, y, 3.0)
            ._fits.parts[0]
            .surface.starts
        ).mean()
        for lam in (1e-8, 0.1)
    ]
    assert sizes[1] > 3 * sizes[0]


@both_methods
def test_the_globe_has_no_seam(method):
    generator = np.random.default_rng(0)

    def place(n):
        return np.c_[
            generator.uniform(-180, 180, n), np.degrees(np.arcsin(generator.uniform(-1, 1, n)))
        ]

    def field(X):
        lon, lat = np.radians(X.T)
        return np.cos(lat) * np.cos(lon) + np.sin(2 * np.sin(lat))

    X, Z = place(900), np.r_[place(200), [[180, 10], [-180, 10], [0, 90], [77, 90]]]
    tuner = Tuner(
        kernel="matern_c4",
        regularizer={"name": "tikhonov", "lam": 1e-6},
        coordinates="lonlat",
        method=method,
    )
    model = tuner.fit(X, field(X), 0.01)
    values = model.predict(Z)
    assert np.abs(values - field(Z)).max() < 5e-3
    np.testing.assert_allclose(values[[-4, -2]], values[[-3, -1]], atol=1e-9)
    np.testing.assert_allclose(
        model.gradient(Z[:-2]), central_differences(model, Z[:-2], 1e-3), atol=1e-6
    )


@pytest.mark.parametrize("dim", [2, 5])
def test_the_recipe_carries_on_past_the_dense_limit(dim):
    X, y = scattered(4000, dim, noise=0.05)
    Z, measured = scattered(3000, dim, noise=0.05, seed=1)
    result = rbftune.tune(X, y)
    values, std = result.model.predict(Z, return_std=True)
    assert result.tuner.method == "subset"  # in the plane too, since few centres serve
    assert rmse(values - hills(Z)) < 0.01
    assert result.score == pytest.approx(rmse(values - measured), rel=0.06)
    assert result.noise == pytest.approx(0.05, rel=0.06)
    assert np.mean(np.abs(values - measured) < 1.645 * std) == pytest.approx(0.9, abs=0.025)
    again = pickle.loads(pickle.dumps(result.tuner.fit(X, y)))
    np.testing.assert_array_equal(again.predict(Z, return_std=True), (values, std))


def test_a_rough_map_gets_patches():
    X, y = scattered(2600, field=lambda X: np.abs(np.sin(20 * X)).sum(axis=1))
    assert rbftune.tune(X, y, kernel="matern_c2").tuner.method == "patches"


def test_patches_do_not_depend_on_the_order_or_place_of_the_rows():
    X = np.indices((40, 40)).reshape(2, -1).T / 39  # a grid, where neighbours tie
    y = hills(X) + 0.05 * np.random.default_rng(0).standard_normal(len(X))
    order, Z = np.random.default_rng(1).permutation(len(X)), scattered(200)[0]
    tuner = Tuner(regularizer=SMOOTH, method="patches")
    moved = tuner.fit(X[order] * 1e3 + 5e6, y[order], 5e-3).predict(Z * 1e3 + 5e6)
    np.testing.assert_allclose(moved, tuner.fit(X, y, 5.0).predict(Z), atol=1e-7)


def test_subset_holds_no_matrix_of_all_rows_by_all_centres(monkeypatch):
    monkeypatch.setattr("rbftune._methods.subset.method.POOL", 600)
    X, y = scattered(60_000, 4, noise=0.1)
    tracemalloc.start()
    model = Tuner(kernel="gaussian", regularizer=SMOOTH, method="subset").fit(X, y, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(X) * len(model._fits.parts[0].surface.centres) / 3


@pytest.mark.parametrize(
    ("settings", "dim", "message"),
    [
        ({"method": "patches"}, 4, 'up to 3 inputs.*method="subset"'),
        ({"method": "subset", "regularizer": "qr"}, 2, "cannot use the regularizer 'qr'"),
        ({"method": "patches", "inverse": "sera"}, 2, 'method="dense"'),
    ],
)
def test_refusals(settings, dim, message):
    with pytest.raises(rbftune.SettingsError, match=message):
        Tuner(**settings).errors(*scattered(200, dim), 3.0)
