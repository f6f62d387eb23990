"""The fourteen kernels, against mpmath and scipy."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_problems import example, scattered
from scipy.interpolate import RBFInterpolator
from slow_reference import EPS, KERNELS, LEAST_DEGREE, SHAPELESS, kernel_matrix

import rbftune
from rbftune import SettingsError, Tuner


def matern(nu):
    """The Bessel form, which shares nothing with the closed forms."""
    return lambda t: 2 ** (1 - nu) / mp.gamma(nu) * t**nu * mp.besselk(nu, t)


EXACT = {
    "gaussian": lambda t: mp.exp(-(t**2)),
    "matern_c0": matern(0.5),
    "matern_c2": matern(1.5),
    "matern_c4": matern(2.5),
    "wendland_c2": lambda t: 20 * mp.quad(lambda s: s * (1 - s) ** 3, [min(t, 1), 1]),
    "inverse_multiquadric": lambda t: 1 / mp.hypot(1, t),
    "inverse_quadratic": lambda t: 1 / (1 + t**2),
    "multiquadric": lambda t: -mp.hypot(1, t),
    "linear": lambda t: -t,
    "thin_plate_spline": lambda t: t**2 * mp.log(t),
    "cubic": lambda t: t**3,
    "quintic": lambda t: -(t**5),
    "matern_c0_product": matern(0.5),
    "matern_c2_product": matern(1.5),
}
IN_SCIPY = [name for name in KERNELS if not name.startswith(("matern", "wendland"))]
SHAPES = {"one": 1.7, "axes": np.array([2.5, 1.2]), "full": np.array([[2, 0.7], [-0.4, 1.3]])}


def kernel_named(name):
    return Tuner(kernel=name).kernel


def test_these_are_all_the_built_in_kernels():
    classes = [getattr(rbftune.kernels, name) for name in rbftune.kernels.__all__]
    assert (
        {cls.name for cls in classes if hasattr(cls, "name")} - {"sum", "product", "on", "periodic"}
        == set(EXACT)
        == set(KERNELS)
    )


@pytest.mark.parametrize("name", KERNELS)
def test_phi_and_its_derivative_match_mpmath(name):
    kernel, t = kernel_named(name), np.array([1e-6, 0.03, 0.5, 0.97, 1.5, 9.0])
    with mp.workdps(40):
        exact, h = EXACT[name], mp.mpf("1e-15")
        values = [float(exact(mp.mpf(x))) for x in t]
        slopes = [float((exact(x + h) - exact(x - h)) / (2 * h)) for x in map(mp.mpf, t)]
        at_zero = float(exact(mp.mpf("1e-30")))
    t.flags.writeable = False
    assert_allclose(kernel.phi(t), values, rtol=20 * EPS)
    assert_allclose(kernel.dphi(t), slopes, rtol=20 * EPS)
    assert_allclose(kernel.phi(np.zeros((2, 2))), at_zero, atol=EPS)
    assert np.isfinite([kernel.dphi(np.array([0.0, 1e9])), kernel.phi(np.array([0.0, 1e9]))]).all()
    assert (kernel.min_degree, kernel.has_shape) == (LEAST_DEGREE[name], name not in SHAPELESS)


@pytest.mark.parametrize("name", KERNELS)
def test_the_matrix_matches_the_formula(name):
    A, B = scattered(7, 3), scattered(5, 3, seed=1)
    assert_allclose(kernel_named(name).matrix(A, B), kernel_matrix(name, A, B, 1), atol=1e-13)


@pytest.mark.parametrize("name", ["matern_c0_product", "matern_c2_product"])
@pytest.mark.parametrize("gap", [0.03, 0.1, 0.4])
def test_a_product_over_thousands_of_axes_keeps_its_value(name, gap):
    A, B = np.zeros((1, 3000)), np.full((1, 3000), gap)
    expected = kernel_matrix(name, A, B, 1)
    assert_allclose(kernel_named(name).matrix(A, B), expected, rtol=1e-11, atol=1e-60)


@pytest.mark.parametrize("name", IN_SCIPY)
@pytest.mark.parametrize("extra_degree", [0, 1])
@pytest.mark.parametrize("regularizer", ["none", "tikhonov", "qr", "greedy"])
def test_fits_equal_scipy(name, extra_degree, regularizer):
    lam, degree = 0.02 * (regularizer == "tikhonov"), LEAST_DEGREE[name] + extra_degree
    problem, points = example(outputs=2, kernel=name, degree=degree, lam=lam), scattered(20, seed=3)
    settings = problem.settings() if lam else problem.settings(regularizer=regularizer)
    scipy = RBFInterpolator(
        problem.X, problem.y, kernel=name, epsilon=problem.epsilon, degree=degree, smoothing=lam
    )
    model = Tuner(**settings).fit(problem.X, problem.y)
    assert_allclose(model.predict(points), scipy(points), rtol=0, atol=problem.tolerance())


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_models_gradient_matches_differences_of_the_reference(name, shape):
    problem = example(outputs=2, kernel=name, epsilon=SHAPES[shape], degree=2, lam=0.01)
    points, h = scattered(6, seed=3), 1e-5
    slopes = [problem.predict(points + d) - problem.predict(points - d) for d in h * np.eye(2)]
    found = Tuner(**problem.settings()).fit(problem.X, problem.y).gradient(points)
    assert_allclose(found, np.stack(slopes, axis=-1) / (2 * h), rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", KERNELS)
def test_the_gradient_at_a_centre_is_the_mean_of_the_slopes_on_both_sides(name):
    problem, h = example(kernel=name, lam=0.01), 1e-6
    model, points = Tuner(**problem.settings()).fit(problem.X, problem.y), problem.X[:5]
    slopes = [model.predict(points + d) - model.predict(points - d) for d in h * np.eye(2)]
    assert_allclose(model.gradient(points), np.transpose(slopes) / (2 * h), rtol=0, atol=1e-4)


def test_a_subclass_that_changes_phi_does_not_inherit_the_wrong_derivative():
    class Wider(rbftune.kernels.Gaussian):
        name = "test_wider"

        def phi(self, t):
            return np.exp(-t * t / 4)

    t = np.array([0, 1e-3, 0.5, 3])
    assert_allclose(Wider().dphi(t), -t / 2 * np.exp(-t * t / 4), atol=1e-9)


def test_a_kernel_is_refused_where_it_is_not_positive_definite():
    problem = example(dim=4)
    with pytest.raises(SettingsError, match="up to 3 dimensions"):
        Tuner(kernel="wendland_c2").tune(problem.X, problem.y)
    with pytest.raises(ValueError, match="needs a tail of degree 2"):
        Tuner(kernel="quintic", degree=1)


@pytest.mark.parametrize("name", SHAPELESS)
def test_a_kernel_without_a_shape_keeps_epsilon_1(name):
    problem = example()
    result = Tuner(kernel=name).tune(problem.X, problem.y)
    assert (result.epsilon, len(result.trials)) == (1, 1)
    assert result.tuner.degree == LEAST_DEGREE[name]
