"""A dense model's insides against textbook formulas, over kernels, tails and anisotropy."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from random_problems import example, problems
from richer.textbook import rich
from slow_reference import EPS, KERNELS, PHI, kernel_matrix, polynomials

import rbftune
from rbftune import Tuner, UnsupportedError

CUSPED = ["matern_c0", "matern_c0_product", "linear"]
TWICE = [name for name in KERNELS if name not in CUSPED]
FEWER = settings(max_examples=settings.default.max_examples // 2)


def fit(problem, **others):
    return Tuner(**problem.settings(**others)).fit(problem.X, problem.y, sigma=problem.sigma)


def new_points(problem):
    return np.random.default_rng(5).uniform(-1, 1, (5, problem.X.shape[1]))


def basis(problem, points):
    return np.hstack([problem.cross(points), polynomials(points, problem.degree)])


@given(problems())
def test_the_expansion_the_norm_and_the_power_function(problem):
    model, Z, slack = fit(problem), new_points(problem), problem.tolerance()
    kernels = kernel_matrix(problem.kernel, Z, model.centers, problem.epsilon)
    assert_allclose(kernels @ model.coefficients + model.trend(Z), problem.predict(Z), atol=slack)
    c = problem.inverse() @ problem.y
    squares = np.sum(c * (problem.cross(problem.X) @ c), axis=0)
    assert_allclose(model.native_norm**2, squares, rtol=1e-5)
    floor = 1e4 * EPS * np.abs(problem.A).max() * problem.condition() ** 0.5
    assert_allclose(model.power_function(Z) ** 2, problem.kriging_variance(Z), atol=floor)


@given(problems())
def test_weights_refit_and_covariance(problem):
    model, Z, slack = fit(problem), new_points(problem), problem.tolerance()
    dual = np.linalg.solve(problem.saddle(), basis(problem, Z).T)
    size = np.abs(dual[: problem.n]).max()
    assert_allclose(model.weights(Z), dual[: problem.n].T, atol=slack * max(size, 1))
    other = problem.but(y=np.cos(problem.X @ np.ones((problem.X.shape[1], 2)) + [0, 1]))
    assert_allclose(model.refit(other.y).predict(Z), other.predict(Z), atol=other.tolerance())
    expected = kernel_matrix(problem.kernel, Z, Z, problem.epsilon) - basis(problem, Z) @ dual
    std = model.predict(Z, return_std=True, include_noise=False)[1].reshape(5, -1)
    scale = (std[0] / model.power_function(Z)[0]) ** 2
    floor = 1e4 * EPS * np.abs(problem.A).max() * problem.condition() ** 0.5
    found = model.covariance(Z).reshape(5, 5, -1) / scale
    assert_allclose(found, expected[:, :, None] + 0 * found, atol=floor)


@FEWER
@given(rich.filter(lambda problem: not problem.has("log")))
def test_weights_of_the_richer_models(problem):
    model = Tuner(**problem.settings()).fit(problem.X, problem.y, sigma=problem.sigma)
    new, problem.y = problem.all[:6] * [1, 0.5, 0.5, 1] + [9, 0.25, 0.25, 0], np.eye(problem.n)
    expected = problem.fitted(slice(None), new)
    assert_allclose(model.weights(new[:, problem.used]), expected, atol=1e-10)
    assert_allclose(model.refit(problem.y).predict(new[:, problem.used]), expected, atol=1e-10)
    assert_array_equal(model.centers, problem.X)


def exact_hessian(problem, x):
    """Of each function of the basis, by differences in 60 digits."""
    e, h, steps = mpmath.exp, mpmath.mpf(10) ** -15, np.eye(len(x), dtype=int).astype(object)
    phi = {
        "gaussian": lambda t: e(-t * t),
        "matern_c2": lambda t: (1 + t) * e(-t),
        "matern_c4": lambda t: (1 + t + t * t / 3) * e(-t),
        "wendland_c2": lambda t: max(1 - t, 0) ** 4 * (4 * t + 1),
        "multiquadric": lambda t: -mpmath.sqrt(1 + t * t),
        "thin_plate_spline": lambda t: t * t * mpmath.log(t),
    }.get(name := problem.kernel.removesuffix("_product")) or PHI[name]
    E = problem.epsilon if np.ndim(problem.epsilon) == 2 else np.eye(len(x)) * problem.epsilon

    def f(move):
        point = x.astype(object) + move * h
        gaps = (point - problem.X) @ E.T
        if name == problem.kernel:
            kernels = [phi(mpmath.norm(gap)) for gap in gaps]
        else:
            kernels = [mpmath.fprod(phi(abs(t)) for t in gap) for gap in gaps]
        return np.r_[np.array(kernels), polynomials(point[None], problem.degree)[0]]

    with mpmath.workdps(60):
        rows = [[f(a + b) + f(-a - b) - f(a - b) - f(b - a) for a in steps] for b in steps]
        return (np.array(rows) / (4 * h * h)).astype(float)


@pytest.mark.parametrize("kernel", TWICE)
@settings(max_examples=max(settings.default.max_examples // 20, 2))
@given(data=st.data())
def test_the_hessian_and_the_laplacian_also_at_a_centre(kernel, data):
    problem = data.draw(problems([kernel]).filter(lambda own: own.X.size < 130))
    model, dual = fit(problem), np.linalg.inv(problem.saddle())[:, : problem.n]
    for x in [new_points(problem)[0], problem.X[3]][: 1 + (kernel != "thin_plate_spline")]:
        own = exact_hessian(problem, x)
        slack = problem.tolerance() * max(np.abs(own).max(), 1)
        assert_allclose(model.hessian([x])[0], own @ dual @ problem.y, atol=slack)
        assert_allclose(model.weights([x], "laplacian")[0], np.trace(own) @ dual, atol=slack)


def plugin(like):
    """A built-in kernel as a plugin would write it, with no derivatives."""

    class Radial(rbftune.Kernel):
        name = "plain"
        min_degree, has_shape = like.min_degree, like.has_shape

        def phi(self, t):
            return like.phi(t)

    class Product(Radial):
        name = "own_product"

        def matrix(self, A, B):
            return like.matrix(A, B)

    return Product() if like.name.endswith("_product") else Radial()


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_plugin_has_the_same_hessian_or_the_same_refusal(kernel):
    problem = example(15, kernel=kernel, epsilon=np.array([0.7, 1.1]), lam=0.01)
    built_in = fit(problem)
    own = Tuner(**problem.settings() | {"kernel": plugin(built_in.tuner.kernel)})
    models = built_in, own.fit(problem.X, problem.y)
    for at, is_centre in ((new_points(problem), False), (problem.X, True)):
        if kernel in CUSPED or (is_centre and kernel == "thin_plate_spline"):
            for model in models:
                with pytest.raises(UnsupportedError, match="too rough"):
                    model.hessian(at)
        else:
            expected = built_in.hessian(at)
            # A difference across the |t|³ of a product's factor is of first order in its step.
            share = 1e-3 if is_centre and kernel.endswith("_product") else 1e-5
            assert_allclose(models[1].hessian(at), expected, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("degree", [-1, 1])
def test_a_subset_is_the_textbook_ridge_regression(degree):
    problem = example(120, kernel="gaussian", epsilon=1.0, lam=0.1, degree=degree)
    model, Z = fit(problem, method="subset"), new_points(problem)
    centres = model.centers
    assert len(centres) < 40
    P, K = polynomials(centres, degree), kernel_matrix("gaussian", centres, centres, 1.0)
    free = np.linalg.svd(P)[0][:, P.shape[1] :] if P.size else np.eye(len(P))
    A, B = (
        np.c_[kernel_matrix("gaussian", at, centres, 1.0) @ free, polynomials(at, degree)]
        for at in (problem.X, Z)
    )
    normal = A.T @ A + 0.1 * np.pad(free.T @ K @ free, (0, P.shape[1]))
    assert_allclose(model.weights(Z), B @ np.linalg.solve(normal, A.T), atol=1e-8)
    # The centres miss little of the kernel, so the covariance is nearly that of all the rows.
    own, dense = (each.covariance(Z) for each in (model, fit(problem)))
    assert_allclose(own, dense, atol=0.05 * dense.max())
