"""The large-data methods' fast errors against real refits with the patches or centres fixed."""

import numpy as np
import pytest
from fields import hills, scattered
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

import rbftune
from rbftune import Tuner

SMOOTH = {"name": "tikhonov", "lam": 1e-3}


def refit_patches(model, X, y, omit, test, lam, sigma):
    """Blend scipy's fits of each patch without the omitted rows. No maths is rbftune's."""
    surface, placed = model._fits.parts[0].surface, X - model._fits.parts[0].space.centre
    variance = sigma**2 / np.mean(sigma**2)
    total, blend = np.zeros(len(test)), np.zeros(len(test))
    for patch, (centre, radius) in enumerate(zip(surface.centres, surface.radii, strict=True)):
        t = np.minimum(np.linalg.norm(placed[test] - centre, axis=1) / radius, 1)
        if (weights := (1 - t) ** 4 * (4 * t + 1)).any():
            rows = np.setdiff1d(
                surface.members[surface.starts[patch] : surface.starts[patch + 1]], omit
            )
            fit = RBFInterpolator(X[rows], y[rows], kernel="cubic", smoothing=lam * variance[rows])
            total, blend = total + weights, blend + weights * fit(X[test])
    return blend / total


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("grouped", [False, True])
def test_patch_errors_equal_refits(dim, grouped):
    X, y = scattered(500, dim, noise=0.05)
    sigma = np.random.default_rng(1).uniform(0.5, 2, len(y))
    groups = np.arange(len(y)) % 7 if grouped else None
    tuner = Tuner(kernel="cubic", regularizer={"name": "tikhonov", "lam": 1e-5}, method="patches")
    result = tuner.tune(X, y, groups=groups, sigma=sigma)
    assert len(result.model._fits.parts[0].surface.radii) > 4
    for row in (0, 17, 333):
        fold = np.flatnonzero(groups == groups[row]) if grouped else np.array([row])
        expected = y[fold] - refit_patches(result.model, X, y, fold, fold, 1e-5, sigma)
        np.testing.assert_allclose(result.errors[fold], expected, atol=1e-9)


@pytest.mark.parametrize(("kernel", "degree"), [("matern_c2", -1), ("gaussian", 0), ("cubic", 1)])
def test_subset_errors_equal_refits(kernel, degree):
    X, y = scattered(400, 2, noise=0.05)
    sigma = np.random.default_rng(1).uniform(0.5, 2, len(y))
    weight, lam = np.mean(sigma**2) / sigma**2, 0.05
    tuner = Tuner(
        kernel=kernel,
        degree=degree,
        epsilon=2.0,
        regularizer={"name": "tikhonov", "lam": lam},
        method="subset",
    )
    result = tuner.tune(X, y, sigma=sigma)
    centres = X[result.model._fits.parts[0].surface.centres]
    assert len(centres) < len(X)

    def tail(points):
        return np.c_[np.ones(len(points)), points][:, : (0, 1, 3)[degree + 1]]

    free = np.linalg.svd(tail(centres))[0][:, tail(centres).shape[1] :]
    design = np.c_[tuner.kernel.phi(2 * cdist(X, centres)) @ free, tail(X)]
    root = np.linalg.cholesky(lam * free.T @ tuner.kernel.phi(2 * cdist(centres, centres)) @ free).T
    penalty = np.c_[root, np.zeros((len(root), tail(X).shape[1]))]

    def predict(rows):
        scaled = np.sqrt(weight[rows])
        left = np.r_[design[rows] * scaled[:, None], penalty]
        return (
            design
            @ np.linalg.lstsq(left, np.r_[y[rows] * scaled, np.zeros(len(root))], rcond=None)[0]
        )

    np.testing.assert_allclose(result.model.predict(X), predict(np.arange(400)), atol=1e-8)
    for row in (0, result.model._fits.parts[0].surface.centres[-1]):
        expected = y[row] - predict(np.delete(np.arange(400), row))[row]
        assert result.errors[row] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("method", ["patches", "subset"])
@pytest.mark.parametrize("folds", [{"k": 3}, {"p": 20}])
@pytest.mark.parametrize("repeats", [0, 60])
def test_era_equals_naive(method, folds, repeats):
    X, y = scattered(300, noise=0.05)
    X, y = np.r_[X, X[:repeats]], np.r_[y, y[:repeats] + 0.1]
    y = np.c_[y, y**2]
    fast, slow = (
        Tuner(
            kernel="gaussian",
            regularizer=SMOOTH,
            degree=1,
            method=method,
            cv={"name": name, **folds},
        ).errors(X, y, 2.0)
        for name in ("era", "naive")
    )
    np.testing.assert_allclose(fast, slow, atol=1e-8)


@pytest.mark.parametrize("method", ["patches", "subset"])
@pytest.mark.parametrize("blocks", [2, 5])
def test_a_held_out_prediction_never_sees_its_fold(method, blocks):
    """Blocks this large empty whole patches, and repeated points straddle two of them."""
    X, y = scattered(1500, noise=0.05)
    groups = (X[:, 0] * blocks).astype(int)
    twins = np.flatnonzero(groups == 0)[:5]
    X, y, groups = np.r_[X, X[twins]], np.r_[y, y[twins] + 0.1], np.r_[groups, [1] * 5]
    hidden = (groups == 0) | (np.arange(len(y)) >= 1500)
    tuner = Tuner(regularizer=SMOOTH, degree=1, method=method, epsilon=3.0)
    first, second = (
        values - tuner.errors(X, values, groups=groups) for values in (y, y + 5 * hidden)
    )
    # A leak would be of order one. Planes through the few far points that are left lose digits.
    np.testing.assert_allclose(first[groups == 0], second[groups == 0], atol=1e-5)


def test_folds_that_empty_the_patches_are_reported():
    X, y = scattered(3000, noise=0.01)
    tuner = Tuner(regularizer={"name": "tikhonov", "lam": 1e-6}, method="patches", epsilon=3.0)
    assert any("held fixed" in w for w in tuner.tune(X, y, groups=X[:, 0] > 0.5).warnings)
    assert not tuner.tune(X, y, groups=np.arange(3000) % 5).warnings


def test_few_points_make_one_patch_that_equals_the_dense_fit():
    X, y = scattered(80, noise=0.05)
    X, y = np.r_[X, X[:9]], np.r_[y, y[:9] + 0.2]
    sigma = np.random.default_rng(0).uniform(0.5, 2, len(y))
    dense, patches = (
        Tuner(regularizer=SMOOTH, degree=1, epsilon=3.0, method=method).tune(X, y, sigma=sigma)
        for method in ("dense", "patches")
    )
    Z = scattered(50, seed=1)[0] * 3 - 1
    np.testing.assert_allclose(patches.errors, dense.errors, atol=1e-9)
    np.testing.assert_allclose(
        patches.model.predict(Z, return_std=True),
        dense.model.predict(Z, return_std=True),
        atol=1e-8,
    )


class Buffered(rbftune.CVScheme):
    name = "large_test_buffered"

    def folds(self, X, groups):
        near = KDTree(X).query_ball_point(X, 0.06)
        return [rbftune.Fold([i], rows) for i, rows in enumerate(near) if i % 10 == 0]


class BufferedRefits(Buffered):
    name = "large_test_buffered_refits"

    def errors(self, solution, folds, refit):
        return np.concatenate([refit(fold) for fold in folds])


@pytest.mark.parametrize("method", ["patches", "subset"])
def test_overlapping_folds(method):
    X = scattered(400)[0]
    fast, slow = (
        Tuner(regularizer=SMOOTH, method=method, cv=cv).errors(X, hills(X), 2.0)[::10]
        for cv in (Buffered(), BufferedRefits())
    )
    np.testing.assert_allclose(fast, slow, atol=1e-8)
    assert np.isfinite(fast).all()
