from fractions import Fraction
from math import comb

import mpmath
import numpy as np
import pytest

import rbftune
from rbftune.testing import check_plugin

plugin = pytest.importorskip("rbftune_covariances")
Matern, Wendland, Cauchy = plugin.Matern, plugin.Wendland, plugin.GeneralizedCauchy

T = np.array([1e-12, 1e-6, 0.01, 0.3, 0.9, 1.0, 2.5, 40.0])


@pytest.mark.parametrize(
    "kernel",
    [
        Matern(nu="auto"),
        Cauchy(),
        Cauchy(alpha=0.4, beta=3),
        *(Wendland(smoothness=s, dim=d) for s, d in [(0, 1), (2, 6), (4, 2), (6, 10)]),
    ],
    ids=repr,
)
def test_contract(kernel):
    check_plugin(kernel)


def assert_equals_formula(kernel, formula):
    with mpmath.workdps(50):
        values = [float(formula(mpmath.mpf(t))) for t in T]
        slopes = [float(mpmath.diff(formula, mpmath.mpf(t), h=t * 1e-10)) for t in T]
    np.testing.assert_allclose(kernel.phi(T), values, rtol=1e-12)
    np.testing.assert_allclose(kernel.dphi(T), slopes, rtol=1e-11, atol=1e-13)
    assert kernel.phi(np.zeros(1)) == 1


@pytest.mark.parametrize("nu", [0.1, 0.5, 1.01, 3.7, 29.5])
def test_matern_against_mpmath(nu):
    order = mpmath.mpf(nu)
    assert_equals_formula(
        Matern(nu=nu),
        lambda t: 2 * (t / 2) ** order * mpmath.besselk(order, t) / mpmath.gamma(order),
    )


@pytest.mark.parametrize(("nu", "name"), [(0.5, "c0"), (1.5, "c2"), (2.5, "c4")])
def test_matern_meets_the_built_in_ones(nu, name):
    built_in, t = rbftune.Tuner(kernel=f"matern_{name}").kernel, np.r_[0, T]
    np.testing.assert_allclose(Matern(nu=nu).phi(t), built_in.phi(t), rtol=1e-13)
    np.testing.assert_allclose(Matern(nu=nu).dphi(t), built_in.dphi(t), rtol=1e-13)


@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 2), (1, 1), (2, 0.3)])
def test_cauchy_against_mpmath(alpha, beta):
    assert_equals_formula(
        Cauchy(alpha=alpha, beta=beta), lambda t: (1 + t**alpha) ** (-beta / alpha)
    )


@pytest.mark.parametrize("dim", [1, 2, 3, 8])
@pytest.mark.parametrize("k", range(4))
def test_wendland_against_its_definition(k, dim):
    """Start from a power of 1 − t, and k times integrate s·φ(s) from t to 1, in fractions."""
    power = dim // 2 + k + 1
    terms = [Fraction((-1) ** i * comb(power, i)) for i in range(power + 1)]
    for _ in range(k):
        raised = [term / (i + 2) for i, term in enumerate(terms)]
        terms = [sum(raised), Fraction(0), *(-term for term in raised)]
    exact = [Fraction(min(t, 1)) for t in T]
    values = [float(sum(term * t**i for i, term in enumerate(terms)) / terms[0]) for t in exact]
    np.testing.assert_allclose(Wendland(smoothness=2 * k, dim=dim).phi(T), values, rtol=1e-13)


def test_wendland_refuses_more_dimensions_than_it_was_made_for():
    X = np.random.default_rng(0).random((20, 4))
    with pytest.raises(rbftune.SettingsError, match="up to 3 dimensions"):
        rbftune.Tuner(kernel="wendland").fit(X, X[:, 0], 1.0)
    model = rbftune.Tuner(kernel={"name": "wendland", "dim": 4}).fit(X, X[:, 0], 1.0)
    np.testing.assert_allclose(model.predict(X), X[:, 0])


@pytest.mark.parametrize("nu", [0.7, 2.0])
def test_tuning_recovers_the_smoothness_of_a_random_field(nu):
    generator = np.random.default_rng(0)
    X = generator.random((100, 2))
    y = np.linalg.cholesky(Matern(nu=nu).matrix(8 * X, 8 * X)) @ generator.standard_normal((100, 8))
    result = rbftune.Tuner(kernel={"name": "matern", "nu": "auto"}, criterion="likelihood").tune(
        X, y
    )
    assert result.tuner.kernel.nu == pytest.approx(nu, rel=0.2)
    assert result.epsilon == pytest.approx(8, rel=0.25)
    assert rbftune.Tuner.model_validate_json(result.tuner.model_dump_json()) == result.tuner


def test_in_the_automatic_recipe():
    X = np.random.default_rng(0).random((40, 2))
    result = rbftune.tune(X, np.sin(3 * X).sum(axis=1), kernel={"name": "matern", "nu": "auto"})
    assert result.tuner.kernel.nu > 2
    assert result.score < 0.01
