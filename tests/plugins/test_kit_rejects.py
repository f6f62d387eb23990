"""For each rule, parts that break it, and as narrowly as they can."""

import re
from typing import Annotated

import numpy as np
import pytest
from pydantic import AfterValidator
from scipy.optimize import minimize_scalar

import rbftune
from rbftune import Fold, LowRankSolution, Parameter, criteria, cv, inverses, kernels
from rbftune.testing import check_plugin

CASES = []


def breaks(rule, label, base, annotations=None, **members):
    members = {"name": "broken", "__module__": __name__, **members}
    part = type("Broken", (base,), {"__annotations__": annotations or {}, **members})
    CASES.append(pytest.param(part, rule, id=label))


def kernel(rule, label, phi, dphi=None, **claims):
    slope = {"dphi": lambda self, t: dphi(t)} if dphi else {}
    breaks(rule, label, rbftune.Kernel, phi=lambda self, t: phi(t), **slope, **claims)


def cut(t):
    return np.maximum(1 - t, 0)


def decay(t):
    return np.exp(-t)


# Every kind
Mae = criteria.Mae
breaks("name of its own", "abstract", rbftune.Criterion)
breaks("name of its own", "taken name", Mae, name="rmse")
breaks("valid defaults", "required setting", Mae, {"a": float})
doubled = Annotated[float, AfterValidator(lambda value: 2 * value)]
breaks("survive JSON", "doubling validator", Mae, {"a": doubled}, a=1.0)
breaks("survive JSON", "function setting", Mae, {"a": object}, a=[abs])
breaks("settings only", "list setting", Mae, {"a": list[float]}, a=[1.0])
breaks(
    "settings only",
    "private cache",
    Mae,
    _seen=[],
    loss=lambda self, e: self._seen.append(1) or np.abs(e).sum(),
)
free = {"tunables": lambda self, system: (Parameter("a", 1, 2),)}
breaks("tunables", "never bound", kernels.Gaussian, {"a": float}, a=1.0, **free)
breaks("tunables", "no such setting", kernels.Gaussian, **free)
breaks("tunables", "on a criterion", Mae, {"a": float}, a=1.0, **free)
breaks(
    "is the shift",
    "false ridge",
    rbftune.regularizers.Tikhonov,
    {"lam": float | str},
    lam="auto",
    prepare=lambda self, system: system.shifted(2 * self.lam),
)

# Kernels
DEFINITE, SLOPE = "positive definite", "dphi is the derivative"
kernel("valid claims", "max_dim of zero", decay, max_dim=0)
kernel("valid claims", "max_dim of infinity", decay, max_dim=np.inf)
kernel("phi is finite", "NaN at zero", lambda t: t * t * np.log(t), min_degree=1)
kernel("phi is finite", "overflow far away", lambda t: np.cosh(t) * np.exp(-2 * t))
kernel("phi is finite", "flattens", lambda t: decay(t).ravel())
kernel("phi is finite", "looks at all of t", lambda t: decay(t / t.max()))
kernel("input unchanged", "writes to t", lambda t: np.exp(np.negative(t, out=t)))
kernel("dphi is finite", "0/0", decay, lambda t: -t * decay(t) / t)
kernel(SLOPE, "sign", decay, decay)
kernel(SLOPE, "factor of 1.001", decay, lambda t: -1.001 * decay(t))
kernel(SLOPE, "beyond the support", lambda t: cut(t) ** 2, lambda t: 2 * (t - 1), max_dim=3)
kernel(DEFINITE, "sign of phi", lambda t: np.sqrt(1 + t * t), min_degree=0)
kernel(DEFINITE, "tail too low", lambda t: t**3, min_degree=0)
kernel(DEFINITE, "slightly negative far away", lambda t: decay(t) - 1e-4)
kernel(DEFINITE, "exponent 2.01", lambda t: decay(t**2.01))
kernel(DEFINITE, "cut-off Gaussian", lambda t: decay(t * t) * (t < 3))
kernel(DEFINITE, "semidefinite", np.cos, max_dim=1)
kernel(DEFINITE, "triangle in 2", cut, max_dim=2)
kernel(DEFINITE, "Askey in 4", lambda t: cut(t) ** 2, max_dim=4)
kernel(DEFINITE, "damped wave in 3", lambda t: decay(t) * np.cos(t), max_dim=3)
kernel(DEFINITE, "Wendland for 1 in 2", lambda t: cut(t) ** 3 * (3 * t + 1), max_dim=2)
kernel(DEFINITE, "Wendland C2 in 4", kernels.WendlandC2().phi, max_dim=4)
kernel(DEFINITE, "Wendland C2 in any", kernels.WendlandC2().phi)
kernel(DEFINITE, "Wendland C4 in 5", lambda t: cut(t) ** 6 * (35 * t * t + 18 * t + 3), max_dim=5)
kernel(DEFINITE, "Askey for 5 in 6", lambda t: cut(t / 7) ** 3, max_dim=6)
kernel(DEFINITE, "Askey for 11 in any", lambda t: cut(t) ** 6)
kernel("has no shape", "shape denied", decay, has_shape=False)
kernel(
    DEFINITE,
    "Gaussian of city blocks",
    decay,
    matrix=lambda self, A, B: decay(np.abs(A[:, None] - B).sum(axis=2) ** 2),
)
kernel("of the difference", "dot product", decay, matrix=lambda self, A, B: 1 + A @ B.T)


# Regularizers and inverses
def spectral(system, invert, solution=LowRankSolution):
    free = len(system) - system.tail.shape[1]
    values, vectors = np.linalg.eigh(system.definite_matrix())
    return solution(system, vectors[:, :free] * invert(values[:free]), vectors[:, :free])


def solver(rule, label, solve):
    breaks(rule, label, rbftune.Regularizer, solve=lambda self, system: solve(system))


def altered(**methods):
    solution = type("Altered", (LowRankSolution,), methods)
    return lambda system: spectral(system, np.reciprocal, solution)


def refuse(system):
    raise rbftune.UnsolvableError("never")


def overwrite(system):
    system.y[0] = 0
    return spectral(system, np.reciprocal)


SOLVES, EXACT, TWICE = "solves well-conditioned", "exact where it says so", "same answer twice"
unseeded = np.random.default_rng(0)
solver(SOLVES, "0.1 % off", lambda s: spectral(s, lambda w: 0.999 / w))
solver(SOLVES, "hidden ridge", lambda s: spectral(s, lambda w: 1 / (w + 1e-3)))
solver(SOLVES, "zero", lambda s: spectral(s, np.zeros_like))
solver(SOLVES, "refuses all", refuse)
solver(SOLVES, "log determinant", altered(log_determinant=lambda self: 0.0))
solver("gives a solution", "an array", lambda s: s.matrix())
solver("runs on valid input", "crash", lambda s: s.no_such_member)
solver("input unchanged", "writes to y", overwrite)
solver(TWICE, "random solve", lambda s: spectral(s, lambda w: unseeded.random() / w))
solver("needs_values", "peeks", lambda s: spectral(s, lambda w: (s.y[0, 0] > 1) / w))
solver(
    "polynomials to zero",
    "ignores the tail",
    lambda s: LowRankSolution(s, np.linalg.inv(s.matrix()), np.eye(len(s))),
)
solver("methods agree", "diagonal", altered(diagonal=lambda self: np.ones(len(self.system))))
solver("methods agree", "blocks", altered(blocks=lambda s, v: 2 * LowRankSolution.blocks(s, v)))
solver(
    "holdout agrees",
    "ignores omit",
    altered(holdout=lambda s, folds: LowRankSolution.holdout(s, [Fold(f.test) for f in folds])),
)
solver(
    "holdout agrees",
    "pseudo-inverse in the fast formula",
    lambda s: spectral(s, lambda w: (w > 1e-8 * w[-1]) / w),
)
solver("what it cannot solve", "NaN", lambda s: spectral(s, lambda w: 1 / np.sqrt(w) ** 2))
breaks(
    "pseudo-inverse",
    "pinv halved",
    rbftune.Regularizer,
    pinv=lambda self, A, y: (np.linalg.pinv(A) / 2, np.eye(len(A))),
)


def inverse(rule, label, solve, **members):
    breaks(rule, label, rbftune.Inverse, solve=lambda self, s, r: solve(s, r), **members)


def leading(count):
    return lambda w: (np.arange(len(w))[::-1] < count) / w


breaks(EXACT, "a sketch", inverses.Sera, is_exact=True)
inverse(EXACT, "up to 200 rows", lambda s, r: [spectral(s, leading(200))], is_exact=True)
inverse(EXACT, "jitter", lambda s, r: [r.solve(s.shifted(1e-7))], is_exact=True)
inverse(EXACT, "drops the ridge", lambda s, r: [r.solve(s.shifted(-s.ridge))], is_exact=True)
inverse("gives a solution", "none", lambda s, r: [])
inverse(TWICE, "random sketch", lambda s, r: [r.solve(s.shifted(unseeded.random()))])
inverse("caches only", "stale cache", lambda s, r: [s.cached("mine", lambda: r.solve(s))])
CASES.append(pytest.param(inverses.Sera(size=10**6), "accepts some", id="too large"))


# CV schemes
def scheme(rule, label, folds):
    breaks(rule, label, rbftune.CVScheme, folds=lambda self, X, groups: folds(X))


scheme("valid folds", "counts from 1", lambda X: [Fold([i + 1]) for i in range(len(X))])
scheme("valid folds", "plain lists", lambda X: [[0], [1]])
scheme("valid folds", "no folds", lambda X: [])
scheme("valid folds", "omits all", lambda X: [Fold([0], np.arange(len(X)))])
scheme("valid folds", "masks", lambda X: [Fold(X[:, 0] == X[0, 0])])
scheme(TWICE, "unseeded", lambda X: [Fold(unseeded.permutation(len(X))[:2])])
scheme("input unchanged", "sorts X", lambda X: X.sort(axis=0) or [Fold([0])])
breaks(
    EXACT,
    "leave-one-out errors for pairs",
    cv.Era,
    errors=lambda self, s, folds, refit: s.holdout([Fold(i) for f in folds for i in f.test]),
)
breaks(
    EXACT,
    "ignores the folds",
    cv.Loocv,
    errors=lambda self, s, folds, refit: s.coefficients / s.diagonal()[:, None],
)
breaks(
    "runs on valid input",
    "trips on groups",
    rbftune.CVScheme,
    folds=lambda self, X, groups: [] if groups else [Fold([i]) for i in range(len(X))],
)
breaks(
    "solves well-conditioned",
    "negative shift",
    rbftune.Regularizer,
    prepare=lambda self, system: system.shifted(-1e-6),
)
breaks("one finite error", "one column", cv.Era, errors=lambda self, s, f, r: s.holdout(f)[:, 0])


# Searches
def search(rule, label, run):
    def over_one(self, objective):
        if len(objective.parameters) > 1:
            raise rbftune.UnsupportedError("one parameter only")
        run(objective, objective.parameters[0].low, objective.parameters[0].high)

    breaks(rule, label, rbftune.Search, run=over_one)


def sweep(objective, low, high):
    objective.many(np.linspace(low, high, 40)[:, None])


def brent(score, low, high):
    minimize_scalar(lambda x: score([x]), bounds=(low, high), method="bounded")


def follow(objective, low, high):
    sweep(objective, low, high)
    if objective([high]) < objective([0.99 * high]):
        objective([1.5 * high])


RANGE, FINDS = "stays in its range", "finds a plain minimum"
search(RANGE, "1 % over", lambda o, a, b: sweep(o, a, 1.01 * b))
search(RANGE, "follows the slope out", follow)
search(RANGE, "widens unasked", lambda o, a, b: o.set_range(0, a, 2 * b) or sweep(o, a, 2 * b))
search(RANGE, "passes logarithms", lambda o, a, b: sweep(o, np.log(a), np.log(b)))
search(FINDS, "tries nothing", lambda o, a, b: None)
search(FINDS, "tries the middle", lambda o, a, b: o([(a + b) / 2]))
search(FINDS, "half the range", lambda o, a, b: sweep(o, a, (a + b) / 2))
search(FINDS, "maximises", lambda o, a, b: brent(lambda x: -o(x), a, b))
search(FINDS, "assumes positive scores", lambda o, a, b: brent(lambda x: abs(o(x)), a, b))
search(TWICE, "unseeded search", lambda o, a, b: o.many(unseeded.uniform(a, b, (50, 1))))
search(
    "runs on valid input",
    "trips on infinity",
    lambda o, a, b: [int(o([x])) for x in np.linspace(a, b)],
)


# Criteria
def criterion(rule, label, loss, **members):
    breaks(rule, label, rbftune.Criterion, loss=lambda self, errors: loss(errors), **members)


criterion("one finite number", "one for each output", lambda e: np.abs(e).mean(axis=0))
criterion("one finite number", "0/0", lambda e: np.sum(e**2) / np.abs(e).sum())
criterion("score worse", "signed mean", np.mean)
criterion("score worse", "higher is better", lambda e: -np.abs(e).mean())
criterion("score worse", "constant", lambda e: 1.0)
criterion("score worse", "errors cancel", lambda e: abs(e.mean()))
criterion("score worse", "blind to bias", np.std)
breaks("score worse", "objective maximised", Mae, objective=lambda self, e: -self.loss(e.errors))
criterion("input unchanged", "writes to errors", lambda e: np.abs(e, out=e).sum())
criterion("is the gradient", "factor", lambda e: np.sum(e**2), loss_gradient=lambda self, e: e)
breaks("one finite number", "objective", Mae, objective=lambda self, evaluation: np.nan)


# Declared abilities
DECLARES = "what it declares"
Gaussian, Likelihood = kernels.Gaussian, criteria.Likelihood
breaks(DECLARES, "not scipy's", kernels.MaternC2, scipy_name="gaussian")
breaks(
    DECLARES,
    "not radial",
    Gaussian,
    matrix=lambda self, A, B: Gaussian().matrix(A, B) ** 2,
    is_radial=True,
)
breaks(DECLARES, "curvatures", Gaussian, radial_curvatures=kernels.MaternC4.radial_curvatures)
breaks(DECLARES, "slopes", Gaussian, matrix_gradient=kernels.MaternC2Product.matrix_gradient)
breaks(DECLARES, "phi_gradient", kernels.Periodic, phi_gradient=lambda self, t, setting: t)
breaks(
    DECLARES, "drops centres", rbftune.regularizers.QR, {"tol": float}, tol=0.3, only_shifts=True
)
breaks(DECLARES, "not sparse", rbftune.inverses.Sera, is_sparse=True)
breaks(DECLARES, "refits", cv.Naive, uses_holdout=True)
breaks(DECLARES, "no likelihood", Mae, is_likelihood=True)
breaks(DECLARES, "steers otherwise", Likelihood, uses_loss=True)
breaks(DECLARES, "by value", Likelihood, value_gradient=lambda self, e: e.solution.coefficients)
breaks(
    DECLARES, "by matrix", Likelihood, objective_gradient=lambda s, e: e.solution.lower_inverse()
)
breaks(DECLARES, "no identity", rbftune.transforms.Log, is_identity=True)
breaks(DECLARES, "does not follow", rbftune.transforms.Log, follows_data=True)
breaks(
    DECLARES,
    "refusal",
    rbftune.searches.Adaptive,
    check_parameters=lambda self, free: rbftune.searches.Grid().check_parameters(free),
)


@pytest.mark.parametrize(("part", "rule"), CASES)
def test_a_broken_part_fails_its_rule(part, rule):
    with pytest.raises(AssertionError, match=f'breaks the rule "[^"]*{re.escape(rule)}'):
        check_plugin(part)


def test_a_failure_is_repeatable_and_shows_a_small_example():
    class Wrong(rbftune.Kernel):
        name = "wrong"

        def phi(self, t):
            return 1 + t

    messages = set()
    for _ in range(2):
        with pytest.raises(AssertionError) as failure:
            check_plugin(Wrong)
        messages.add(str(failure.value))
    (message,) = messages
    assert "On 2 points in 1 dimension" in message
    assert "Example: [[" in message
