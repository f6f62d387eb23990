"""Formulas and tables, as the compiled machine runs them, against mpmath and numpy."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import j0, kv
from slow_reference import EPS

import rbftune
from rbftune._loops import pairs
from rbftune._loops.program import record
from rbftune._loops.tables import tabulate
from rbftune.kernels import MaternC2
from rbftune.testing import check_plugin

RNG = np.random.default_rng(0)
SPECIAL = np.array([0, -1, 1, np.inf, -np.inf, np.nan, 5e-324, 1.7e308, 709.7, 710, -800])


def run(formula, x):
    out = np.empty((1, len(x), 1))
    program = record(lambda gaps: [formula(gaps[0])], 1)
    pairs.fill(program, x[:, None], np.zeros((1, 1)), out, None, False)
    return out.ravel()


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", RNG.uniform(-707, 709, 2000)),
        ("exp", -np.geomspace(1e-17, 3, 2000)),
        ("log", np.geomspace(1e-320, 1e308, 2000)),
        ("log", 1 + RNG.uniform(-0.5, 1, 2000) ** 5),
        ("log1p", np.geomspace(1e-25, 1e5, 2000)),
    ],
)
def test_elementary_functions_are_right_to_the_last_place_or_two(name, x):
    with mpmath.workdps(40):
        found = zip(run(getattr(np, name), x), map(getattr(mpmath, name), x), strict=True)
        assert max(abs(own - exact) / (abs(exact) or 1) for own, exact in found) < 1.5 * EPS


@pytest.mark.parametrize("function", [np.exp, np.log, np.sqrt, np.abs])
def test_special_values_behave_as_in_numpy(function):
    with np.errstate(all="ignore"):
        assert_allclose(run(function, SPECIAL), function(SPECIAL), rtol=2 * EPS)


def in_place(x):
    own = alias = x + 1
    own *= 3
    return alias + own


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: x,
        lambda x: 2.5,
        lambda x: np.float64(2) / (1 + x * x) - np.square(-x),
        lambda x: np.abs(x) ** 1.7 + np.abs(x) ** 2.5 + x**3 + (x + 9) ** -2 + x**0 + 2**x,
        lambda x: np.where(x >= 1, np.sin(x), np.cos(x)) * np.sign(x) * (x != -1) + (x <= 0),
        lambda x: np.minimum(x, 0.5) + np.maximum(1, x) * (x > 2) + (x == 0),
        lambda x: np.polynomial.polynomial.polyval(x, [1, -2, 3, 0.5]),
        lambda x: (x - 4) ** 19 + (x - 4) ** 18,
        in_place,
    ],
)
def test_a_formula_gives_what_it_gives_on_arrays(formula):
    x = np.r_[-1, 0, 1, 2, RNG.uniform(-3, 3, 50)]
    assert_allclose(run(formula, x), formula(x), rtol=1e-13)


@pytest.mark.parametrize(
    "phi",
    [
        lambda t: np.exp(-(t**0.3)),
        lambda t: np.exp(-t * t),
        lambda t: t**3,
        lambda t: np.maximum(t, 1e-99) * kv(1, np.clip(t, 1e-99, 700)),
    ],
)
def test_a_table_is_its_function_to_rounding(phi):
    (table, accurate), t = (
        tabulate(phi),
        np.r_[0, 2.0 ** np.arange(-9, 9), np.geomspace(1e-20, 1e9, 999)],
    )
    assert accurate
    assert_allclose(run(lambda x: x.look_up(table), t), phi(t), rtol=10 * EPS, atol=10 * EPS)


def kernel(how, formula, **more):
    own = {"name": "own", "compiles_as": how, "phi": lambda self, t: formula(t)}
    return type(rbftune.Kernel)("Own", (rbftune.Kernel,), {"__module__": __name__} | own | more)()


@pytest.mark.parametrize(
    ("own", "cause"),
    [
        (kernel("formula", lambda t: 1 / np.cosh(t)), "it calls cosh"),
        (kernel("formula", lambda t: np.exp(-np.asarray(t))), "makes a new array"),
        (kernel("formula", lambda t: np.exp(-t) if t.size else t), "size"),
        (kernel("formula", lambda t: np.exp(-np.clip(t, 0, 99))), "it calls clip"),
        (kernel("table", lambda t: np.exp(t) / np.cosh(2 * t)), "not finite"),
        (kernel("formula", np.exp, __annotations__={"w": list}, w=[1]), "Use tuples"),
        (kernel("table", lambda t: j0(t)), "kinks, waves or noise"),
        (kernel("table", lambda t: np.maximum(1 - t / 1.1, 0) ** 2), "kinks, waves or noise"),
        (kernel("formula", lambda t: np.exp(-t), is_radial=False), "has no of_gaps"),
    ],
)
def test_a_kernel_that_does_not_compile_is_told_why(own, cause, compiled):
    X = RNG.random((9, 1))
    with compiled(), pytest.raises(rbftune.SettingsError, match=f"{cause}.*leave out compiles_as"):
        rbftune.Tuner(kernel=own, epsilon=1).fit(X, X[:, 0])


def test_the_kit_finds_a_formula_that_is_not_the_kernel():
    check_plugin(kernel("formula", lambda t: np.exp(-t)))
    wrong = kernel("formula", lambda t: np.exp(-t), of_gaps=lambda _, g: MaternC2().of_gaps(g))
    with pytest.raises(AssertionError, match="the compiled matrix"):
        check_plugin(wrong)


def test_a_new_phi_does_not_inherit_its_parents_claim(compiled):
    class Other(MaternC2):
        name = "other"

        def phi(self, t):
            return 1 / np.cosh(t)

    X, tuner = RNG.random((9, 1)), rbftune.Tuner(kernel=Other(), epsilon=9)
    with compiled():
        found = tuner.fit(X, X[:, 0]).predict(X + 0.01)
    assert_allclose(found, tuner.fit(X, X[:, 0]).predict(X + 0.01), rtol=1e-9)
    assert Other.compiles_as is None
