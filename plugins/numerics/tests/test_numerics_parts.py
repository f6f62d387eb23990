import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

import rbftune
from rbftune import Tuner
from rbftune.testing import check_plugin

plugin = pytest.importorskip("rbftune_numerics")

generator = np.random.default_rng(0)
X = generator.random((60, 2))
clean = np.sin(4 * X[:, 0]) * np.cos(3 * X[:, 1])
y = clean + generator.normal(0, 0.05, 60)
GAUSSIAN = np.exp(-4 * cdist(X, X, "sqeuclidean"))  # ε = 2
LINEAR_TAIL = np.c_[np.ones(60), X]
AUTO = {"name": "tikhonov", "lam": "auto"}


def rms(errors):
    return np.sqrt(np.mean(errors**2))


@pytest.mark.parametrize(
    "part",
    [
        plugin.Truncated(tol="auto"),
        plugin.Nystrom(size=6),
        plugin.DifferentialEvolution(),
        plugin.Asinh(),
    ],
    ids=repr,
)
def test_contract(part):
    check_plugin(part)


@pytest.mark.parametrize("degree", [-1, 1])
def test_truncated_is_numpys_pseudo_inverse(degree):
    free = null_space(LINEAR_TAIL.T) if degree == 1 else np.eye(60)
    expected = free @ np.linalg.pinv(free.T @ GAUSSIAN @ free, 1e-4) @ free.T
    tuner = Tuner(kernel="gaussian", regularizer={"name": "truncated", "tol": 1e-4}, degree=degree)
    np.testing.assert_allclose(tuner.inverse_matrix(X, 2), expected, atol=1e-7)


@pytest.mark.parametrize("values", [clean, y], ids=["clean", "noisy"])
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_truncated_errors_are_near_refits_and_say_so(values, tol):
    real = []
    for i, rest in enumerate(~np.eye(60, dtype=bool)):
        c = np.linalg.pinv(GAUSSIAN[np.ix_(rest, rest)], tol, hermitian=True) @ values[rest]
        real.append(values[i] - GAUSSIAN[i, rest] @ c)
    parts = {"kernel": "gaussian", "regularizer": plugin.Truncated(tol=tol), "epsilon": 2}
    naive = Tuner(**parts, cv={"name": "naive", "p": 1}).errors(X, values)
    np.testing.assert_allclose(naive, real, atol=1e-8)
    result = Tuner(**parts).tune(X, values)
    assert 0.5 < result.score / rms(naive) < 2.5
    assert any("dropped eigenvalues" in warning for warning in result.warnings)


def test_a_tuned_truncation_removes_noise():
    result = Tuner(kernel="gaussian", regularizer={"name": "truncated", "tol": "auto"}).tune(X, y)
    assert rms(result.model.predict(X) - clean) < 0.8 * rms(y - clean)


@pytest.mark.parametrize(("kernel", "degree"), [("gaussian", -1), ("cubic", 1)])
def test_nystrom_against_dense_algebra(kernel, degree):
    """Krige every row from the landmarks: what that explains is F Fᵀ, and the rest is D."""
    K, P = (GAUSSIAN, np.zeros((60, 0))) if degree < 0 else (cdist(2 * X, 2 * X) ** 3, LINEAR_TAIL)
    S, q = np.argsort(np.random.default_rng(0).permutation(60))[:15], P.shape[1]
    saddle = np.block([[K[np.ix_(S, S)], P[S]], [P[S].T, np.zeros((q, q))]])
    cross = np.hstack([K[:, S], P])
    explained = cross @ np.linalg.solve(saddle, cross.T)
    free = null_space(P.T) if q else np.eye(60)
    A = free.T @ (explained + np.diag(np.diag(K - explained) + 0.01)) @ free
    M = free @ np.linalg.inv(A) @ free.T

    parts = {"kernel": kernel, "epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 0.01}}
    tuner = Tuner(**parts, inverse={"name": "nystrom", "size": 15}, criterion="likelihood")
    np.testing.assert_allclose(tuner.inverse_matrix(X), M, atol=1e-8)
    np.testing.assert_allclose(tuner.errors(X, y), M @ y / M.diagonal(), atol=1e-9)
    (trial,) = tuner.tune(X, y).trials
    assert trial.sketched
    assert trial.score == pytest.approx(
        ((60 - q) * np.log(y @ M @ y) + np.linalg.slogdet(A)[1]) / 2
    )


def test_nystrom_with_every_row_is_the_exact_inverse():
    sketched, exact = (
        Tuner(inverse=name, cv="era").errors(X, y, 9) for name in ("nystrom", "exact")
    )
    np.testing.assert_allclose(sketched, exact, atol=1e-5)


def test_nystrom_chooses_nearly_as_well_as_the_exact_inverse():
    points = np.random.default_rng(1).random((300, 2))
    values = np.sin(4 * points).prod(axis=1) + np.random.default_rng(2).normal(0, 0.05, 300)
    sketched, exact = (
        Tuner(kernel="gaussian", regularizer=AUTO, inverse=inverse).tune(points, values).score
        for inverse in ({"name": "nystrom", "size": 50}, "exact")
    )
    assert sketched < 1.02 * exact


class Rastrigin(rbftune.Objective):
    """Dozens of minima, of which the lowest is zero, at a = e² and b = −1."""

    def __init__(self):
        self.parameters = (
            rbftune.Parameter("a", 0.1, 1, limits=(0.01, 100)),
            rbftune.Parameter("b", -4, 4, log=False),
        )
        self.scores = []

    def __call__(self, values):
        z = np.array([np.log(values[0]) - 2, values[1] + 1])
        self.scores.append(np.sum(z**2 + 3 * (1 - np.cos(2 * np.pi * z))))
        return self.scores[-1]


def test_evolution_finds_the_lowest_of_many_minima():
    objective = Rastrigin()
    plugin.DifferentialEvolution().run(objective)
    assert min(objective.scores) < 0.01


def test_evolution_matches_a_fine_grid_and_reports_an_edge():
    evolved, grid = (
        Tuner(kernel="matern_c0", search=search).tune(X, y).score
        for search in ("differential_evolution", {"name": "grid", "log": True, "count": 200})
    )
    assert evolved <= 1.0002 * grid
    tuner = Tuner(epsilon=3, regularizer=AUTO, search="differential_evolution", degree=0)
    checkers = np.arange(60) % 2
    result = tuner.tune(np.arange(60) / 60, checkers)
    assert any("upper edge" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"regularizer": {"name": "truncated", "tol": "auto"}},
        {"inverse": {"name": "nystrom", "size": 30}},
        {"search": {"name": "differential_evolution", "population": 5, "generations": 5}},
    ],
    ids=str,
)
def test_in_the_automatic_recipe(options):
    result = rbftune.tune(X, y, **options)
    assert 0.03 < result.score < 0.1  # the noise is 0.05
    ((kind, part),) = options.items()
    assert getattr(result.tuner, kind).name == part["name"]
