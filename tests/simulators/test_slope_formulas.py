"""Fits to gradients against a textbook system, real refits and differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulators.functions import design, runs

import rbftune
from rbftune import Tuner, kernels

X, Y, G = runs(12)
PARTIAL = np.where(np.random.default_rng(0).random(G.shape) < 0.4, np.nan, G)
NEW = design(7, seed=5)
EPSILON = np.array([1.5, 1.0, 0.8])
RIDGE = {"name": "tikhonov", "lam": 1e-4}


class OnlyPhi(rbftune.Kernel):
    name = "test_slopes_only_phi"

    def phi(self, t):
        return (1 + t * t) ** -1.5


def textbook(A, B):
    """The Gaussian's covariance of (value, slopes) at each row of A with those of B."""
    r = (A[:, None] - B) * EPSILON**2
    k = np.exp(-np.sum((A[:, None] - B) * r, axis=2))[..., None, None]
    blocks = np.ones((len(A), len(B), 4, 4))
    blocks[..., 1:, 0], blocks[..., 0, 1:] = -2 * r, 2 * r
    blocks[..., 1:, 1:] = 2 * np.diag(EPSILON**2) - 4 * r[..., None] * r[..., None, :]
    return (k * blocks).transpose(0, 2, 1, 3).reshape(4 * len(A), -1)


@pytest.mark.parametrize("given", [G, PARTIAL], ids=["all", "some"])
def test_the_fit_and_its_variance_are_the_textbooks(given):
    lam = np.array([1e-4, 1e-3, 2e-3, 3e-3])
    data = np.c_[Y, given].ravel()
    known = ~np.isnan(data)
    K = (textbook(X, X) + np.diag(np.tile(lam, len(X))))[known][:, known]
    cross = textbook(NEW, X)[:, known]
    tuner = Tuner(
        kernel="gaussian", epsilon=EPSILON, regularizer=RIDGE, gradient_lam=lam[1:].tolist()
    )
    model = tuner.fit(X, Y, gradients=given)
    expected = (cross @ np.linalg.solve(K, data[known])).reshape(-1, 4)
    assert_allclose(np.c_[model.predict(NEW), model.gradient(NEW)], expected, atol=1e-8)
    variances = 1 - np.sum(cross[::4].T * np.linalg.solve(K, cross[::4].T), axis=0)
    assert_allclose(model.power_function(NEW) ** 2, variances, rtol=1e-6)
    std = model.predict(NEW, return_std=True, include_noise=False)[1]
    assert_allclose(np.diag(model.covariance(NEW)), std**2)


TUNERS = {
    "no smoothing": {"kernel": "matern_c4", "epsilon": 2.0},
    "spline": {"kernel": "cubic"},
    "linear tail": {"kernel": "gaussian", "epsilon": EPSILON, "degree": 1, "regularizer": RIDGE},
    "warp": {"kernel": "matern_c2", "epsilon": 2.0, "warp": (1.0, -2.0, 0.0), "gradient_lam": 0.01},
    "plugin": {"kernel": OnlyPhi(), "epsilon": 1.5, "regularizer": RIDGE},
    "product": {"kernel": "matern_c2_product", "epsilon": EPSILON},
    "qr": {"kernel": "matern_c4", "epsilon": 2.0, "regularizer": "qr"},
}


@pytest.mark.parametrize("name", TUNERS)
def test_errors_are_those_of_refits_without_the_whole_run(name):
    tuner, groups = Tuner(**TUNERS[name]), np.arange(12) // 2
    if name == "warp":  # a warp follows the data's box, so its corners are in every fit
        scored = ~np.isin(groups, groups[np.r_[X.argmin(axis=0), X.argmax(axis=0)]])
    else:
        scored = np.ones(12, dtype=bool)
    assert scored.any()
    errors = tuner.errors(X, Y, groups=groups, gradients=PARTIAL)
    for group in np.unique(groups[scored]):
        out = groups == group
        refit = tuner.fit(X[~out], Y[~out], gradients=PARTIAL[~out])
        assert_allclose(errors[out], Y[out] - refit.predict(X[out]), atol=1e-5)


def test_a_scheme_that_refits_agrees_with_the_fast_formula():
    class Refitting(rbftune.cv.Loocv):
        name = "test_slopes_refitting"

        def errors(self, solution, folds, refit):
            return np.vstack([refit(fold) for fold in folds])

    own = TUNERS["linear tail"]
    slow, fast = (Tuner(**own, cv=cv).errors(X, Y, gradients=G) for cv in (Refitting(), "loocv"))
    assert_allclose(slow, fast, atol=1e-9)


@pytest.mark.parametrize(
    "more", [{}, {"warp": (2.0, -1.0, 0.5)}, {"transform": "log"}, {"coordinates": "lonlat"}]
)
def test_the_surface_meets_exact_slopes_in_the_users_units(more):
    units = np.array([60, 40, 1e3])
    epsilon = 3 / units[[1, 1, 2]]
    model = Tuner(kernel="matern_c4", epsilon=epsilon, **more).fit(
        X * units, Y, gradients=G / units
    )
    assert_allclose(model.predict(X * units), Y, atol=1e-6)
    assert_allclose(model.gradient(X * units) * units, G, atol=1e-5)
    steps, at = 1e-5 * np.diag(units), NEW * units
    rises = [(model.gradient(at + h) - model.gradient(at - h)) / 2e-5 for h in steps]
    assert_allclose(
        model.hessian(at) * units[:, None], np.swapaxes(rises, 0, 1), atol=1e-4, rtol=1e-3
    )


SEARCHES = {
    "axes": {"kernel": "gaussian", "anisotropy": "axes", "degree": 0, "gradient_lam": "axes"},
    "rotated": {"kernel": "inverse_multiquadric", "anisotropy": "full", "degree": 1},
    "rescaled": {"kernel": "matern_c4", "degree": 0, "warp": "axes", "transform": "box_cox"},
    "fixed ridge": {
        "kernel": "matern_c2",
        "anisotropy": "axes",
        "regularizer": RIDGE,
        "warp": "axes",
    },
    "tree": {"kernel": kernels.MaternC4().on([0, 2]) * kernels.Gaussian().on(1) + OnlyPhi()},
    "labels": {"kernel": "matern_c2_product", "anisotropy": "axes", "categories": [3]},
}


@pytest.mark.parametrize("criterion", ["likelihood", "rmse"])
@pytest.mark.parametrize("name", SEARCHES)
def test_the_searchs_gradient_is_that_of_its_score(name, criterion):
    found = []

    class Probe(rbftune.Search):
        name = "test_slopes_probe"

        def run(self, objective):
            own = objective.parameters

            def decoded(position):
                return [p.decode(x) for p, x in zip(own, position, strict=True)]

            at = np.array([p.encode(0.02 if "lam" in p.name else 0.8) for p in own])
            at += np.linspace(0, 0.15, len(own))
            rises = [
                objective(decoded(at + h)) - objective(decoded(at - h))
                for h in 1e-5 * np.eye(len(at))
            ]
            found.extend([objective.with_gradient(decoded(at))[1], np.array(rises) / 2e-5])

    settings = {"regularizer": {"name": "tikhonov", "lam": "auto"}} | SEARCHES[name]
    labelled = "categories" in settings
    points = np.c_[X, np.arange(12) % 2] if labelled else X
    values, slopes = np.c_[Y, Y**2], np.stack([PARTIAL, 2 * Y[:, None] * PARTIAL], axis=2)
    Tuner(**settings, criterion=criterion, search=Probe()).tune(points, values, gradients=slopes)
    assert_allclose(*found, rtol=3e-3, atol=2e-3 * np.abs(found[1]).max())


def test_the_likelihood_is_that_of_the_unscaled_system():
    """With a linear tail, whose rows for slopes change with their scale."""
    scores, expected = [], []
    for lam in (1e-3, 1e-2):
        for kernel_scale in (1, 2):
            tuner = Tuner(
                kernel="gaussian", epsilon=EPSILON * kernel_scale, degree=1, criterion="likelihood",
                regularizer={"name": "tikhonov", "lam": lam}, gradient_lam=lam,
            )  # fmt: skip
            scores.append(tuner.tune(X, Y, gradients=G).trials[0].score)
            units = np.tile([1, *[kernel_scale] * 3], 12)
            K = textbook(*[X * kernel_scale] * 2) * np.outer(units, units) + lam * np.eye(48)
            P = np.vstack([np.vstack([np.r_[1, x], np.eye(4)[1:]]) for x in X])
            free = np.linalg.qr(P, mode="complete")[0][:, 4:]
            K, data = free.T @ K @ free, free.T @ np.c_[Y, G].ravel()
            expected.append(
                22 * np.log(data @ np.linalg.solve(K, data)) + np.linalg.slogdet(K)[1] / 2
            )
    assert_allclose(np.diff(scores), np.diff(expected), rtol=1e-7)


@pytest.mark.parametrize(
    "name",
    [
        "gaussian",
        "matern_c2",
        "matern_c4",
        "inverse_multiquadric",
        "inverse_quadratic",
        "multiquadric",
    ],
)
def test_third_derivatives(name):
    kernel, t, h = Tuner(kernel=name).kernel, np.linspace(0.1, 4, 20), 1e-3
    expected = (kernel.dphi(t + h) - 2 * kernel.dphi(t) + kernel.dphi(t - h)) / h**2
    assert_allclose(kernel.d3phi(t), expected, atol=1e-4)


def test_copies_share_their_slopes_and_frames_go_by_name():
    tuner, names = Tuner(**TUNERS["no smoothing"]), ["a", "b", "c"]
    expected = tuner.fit(X, Y, gradients=G).predict(NEW)
    twice = tuner.fit(np.r_[X, X], np.r_[Y, Y], gradients=np.r_[PARTIAL, G])
    assert_allclose(twice.predict(NEW), expected)
    turned = pd.DataFrame(G, columns=names)[names[::-1]]
    assert_allclose(
        tuner.fit(pd.DataFrame(X, columns=names), Y, gradients=turned).predict(NEW), expected
    )
