"""The sparse inverse against the exact one, its definition, and differences of its own scores."""

import tracemalloc
from typing import ClassVar

import numpy as np
import pytest
from fields import scattered
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from odd_folds import Buffered, Repeated
from random_problems import example, fold_settings, problems, seeds
from richer.test_formulas import Slopes
from richer.textbook import rich
from slow_reference import KERNELS, LEAST_DEGREE, literal_era, random_folds

import rbftune
from rbftune import Tuner
from rbftune._core import System
from rbftune._tuning import exact_check, notice
from rbftune.inverses import Vecchia, _vecchia
from rbftune.inverses._neighbours import find_neighbours, order_of

FEWER = settings(max_examples=settings.default.max_examples // 2)
AUTO, RIDGE = ({"name": "tikhonov", "lam": lam} for lam in ("auto", 1e-2))
definite = problems([kernel for kernel in KERNELS if LEAST_DEGREE[kernel] < 0])
few = st.builds(Vecchia, neighbors=st.integers(1, 6))


def errors_of(problem, groups=None, **parts):
    tuner = Tuner(**problem.settings(**parts))
    return tuner.errors(problem.X, problem.y, sigma=problem.sigma, groups=groups)


def matrix_of(problem, inverse):
    return Tuner(**problem.settings(inverse=inverse)).inverse_matrix(problem.X)


@pytest.fixture
def dense_sizes(monkeypatch):
    """The rows of each kernel matrix that is formed whole."""
    sizes, form = [], System._triangle
    monkeypatch.setattr(System, "_triangle", lambda own: sizes.append(len(own)) or form(own))
    return sizes


def alarms(result):
    return [warning for warning in result.warnings if "unreliable" in warning]


@given(definite, st.sampled_from(["era", "naive"]), st.data())
def test_with_every_other_point_for_a_neighbour_it_equals_real_refits(problem, scheme, data):
    size, k = data.draw(fold_settings(problem.n))
    expected = problem.refit_errors(random_folds(problem.n, k))
    found = errors_of(
        problem, inverse=Vecchia(neighbors=problem.n - 1), cv={"name": scheme, **size}
    )
    assert_allclose(found, expected, rtol=0, atol=problem.tolerance(expected))


@given(definite, few)
def test_its_matrix_is_symmetric_semi_definite_and_gives_its_errors(problem, inverse):
    problem = problem.but(sigma=None)
    M = matrix_of(problem, inverse)
    size = np.abs(M).max()
    assert_allclose(M, M.T, rtol=0, atol=1e-9 * size)
    assert np.linalg.eigvalsh(M)[0] > -1e-9 * size
    expected = literal_era(M, problem.y, random_folds(problem.n, 4))
    found = errors_of(problem, inverse=inverse, cv={"name": "era", "k": 4})
    assert_allclose(found, expected, rtol=0, atol=problem.tolerance(expected))


@given(st.integers(2, 150), st.integers(1, 5), st.integers(1, 12), seeds)
def test_the_factor_has_each_points_nearest_earlier_points_and_no_more(n, dim, count, seed):
    X, count = np.random.default_rng(seed).random((n, dim)), min(count, n - 1)
    near, order = find_neighbours(X, X, count), order_of(X, X)
    assert len(near.rows) <= n * (count + 1)
    assert sorted(order) == list(range(n))
    assert_array_equal(near.first, order[: count + 1])
    found = {line[-1]: set(line[:-1]) for line in near.later}
    for place, row in list(enumerate(order))[count + 1 :]:
        gaps = np.linalg.norm(X[order[:place]] - X[row], axis=1)
        assert found.pop(row) == set(order[gaps.argsort()[:count]])
    assert not found


def test_its_matrix_follows_the_definition():
    problem = example(60, lam=0.01, epsilon=2.0)
    near, U = find_neighbours(problem.X, problem.y[:, None], 5), np.zeros((60, 60))
    for line in [*(near.first[: k + 1] for k in range(6)), *near.later]:
        U[line[-1], line] = np.linalg.inv(np.linalg.cholesky(problem.A[np.ix_(line, line)]))[-1]
    Q, P = U.T @ U, problem.but(degree=1).P
    assert_allclose(matrix_of(problem, Vecchia(neighbors=5)), Q, atol=1e-9)
    M = Q - Q @ P @ np.linalg.solve(P.T @ Q @ P, P.T @ Q)
    assert_allclose(matrix_of(problem.but(degree=1), Vecchia(neighbors=5)), M, atol=1e-9)


@given(definite, few, seeds, st.booleans())
def test_the_order_of_the_rows_does_not_matter(problem, inverse, seed, with_ties):
    if with_ties:  # equal distances, and several rows at one place
        problem = problem.but(X=np.round(3 * problem.X), lam=0.1, degree=min(problem.degree, 0))
    order, groups = np.random.default_rng(seed).permutation(problem.n), None
    if not with_ties:
        groups = np.arange(problem.n) // 2
    sigma = None if problem.sigma is None else problem.sigma[order]
    moved = problem.but(X=problem.X[order], y=problem.y[order], sigma=sigma)
    expected = errors_of(problem, groups, inverse=inverse)[order]
    found = errors_of(moved, None if with_ties else groups[order], inverse=inverse)
    assert_allclose(found, expected, rtol=0, atol=problem.tolerance(expected))


@FEWER
@given(rich, st.sampled_from(["loocv", Buffered(radius=0.2), Repeated()]))
def test_richer_models_and_odd_folds_equal_the_exact_ones(problem, cv):
    def outcome(inverse):
        tuner = Tuner(**problem.settings(), inverse=inverse, cv=cv, criterion="likelihood")
        given = {"X": problem.X, "y": problem.y, "sigma": problem.sigma}
        return np.append(tuner.errors(**given), tuner.tune(**given).trials[0].score)

    assert_allclose(outcome(Vecchia(neighbors=problem.n - 1)), outcome("exact"), atol=1e-7)


def test_folds_too_large_to_form_are_solved_alike():
    problem = example(620, outputs=2, lam=0.01, degree=1)
    expected = literal_era(matrix_of(problem, "vecchia"), problem.y, random_folds(620, 2))
    found = errors_of(problem, inverse="vecchia", cv={"name": "era", "k": 2})
    assert_allclose(found, expected, atol=1e-9)


@FEWER
@given(rich, st.sampled_from(["none", "axes", "full"]), st.sampled_from([3, 10, 40]))
def test_the_likelihood_has_a_right_gradient_in_every_parameter(problem, anisotropy, neighbors):
    free = {"epsilon": None, "similarity": None, "regularizer": AUTO}
    free |= {"warp": "axes", "degree": 0} if problem.has("warp") else {}
    free |= {"kernel": "matern_c4+matern_c0_product"} if problem.has("sum") else {}
    free |= {"transform": "box_cox"} if problem.has("log") else {}
    parts = {"search": Slopes(), "criterion": "likelihood", "inverse": Vecchia(neighbors=neighbors)}
    tuner = Tuner(**problem.settings() | free, **parts, anisotropy=anisotropy)
    assert len(tuner.tune(problem.X, problem.y, sigma=problem.sigma).trials) > 4


class Diamond(rbftune.Kernel):
    name = "diamond"

    def phi(self, t):
        return np.exp(-t)

    def matrix(self, A, B):
        return self.phi(np.abs(A[:, None] - B).sum(axis=2))


def test_a_plugins_kernel_is_served_like_a_built_in_one():
    problem = example(80, kernel="matern_c0_product")
    found = errors_of(problem, inverse="vecchia", kernel=Diamond())
    assert_allclose(found, errors_of(problem, inverse="vecchia"), atol=1e-10)


@pytest.mark.parametrize("epsilon", [[40, 0.5], [[30, 30], [-0.5, 0.5]]], ids=["axes", "full"])
def test_neighbours_follow_the_shape_of_epsilon(epsilon):
    problem = example(300, epsilon=np.array(epsilon) / 4, lam=1e-4)
    exact, found = errors_of(problem), errors_of(problem, inverse=Vecchia(neighbors=15))
    assert np.linalg.norm(found - exact) < 0.15 * np.linalg.norm(exact)


def test_candidates_share_their_neighbours_and_workers_agree(monkeypatch):
    X, y = scattered(120, noise=0.05)
    grid = {"name": "grid", "values": [1, 2, 4, 8]}
    tuner, calls = Tuner(inverse="vecchia", regularizer=RIDGE, search=grid), []
    with parallel_config("threading"):
        apart = tuner.tune(X, y, n_jobs=2)
    spy = lambda *a, **k: calls.append(1) or find_neighbours(*a, **k)  # noqa: E731
    monkeypatch.setattr(_vecchia, "find_neighbours", spy)
    assert [t.score for t in tuner.tune(X, y).trials] == [t.score for t in apart.trials]
    assert len(calls) == 1


@pytest.mark.parametrize("method", ["dense", "patches", "subset"])
def test_it_scores_all_the_rows_and_the_method_fits_the_winner(method):
    X, y = scattered(500, noise=0.05)
    result = Tuner(inverse="vecchia", regularizer=RIDGE, method=method).tune(X, y)
    exact = Tuner(regularizer=RIDGE, method=method)
    assert result.score < 1.01 * exact.tune(X, y).score
    assert_array_equal(result.errors, exact.errors(X, y, result.epsilon))
    own = np.sqrt(np.mean(result.tuner.errors(X, y) ** 2))
    assert min(trial.score for trial in result.trials) == pytest.approx(own)
    assert result.warnings == ()
    assert "approximated by vecchia" in " ".join(str(result).split())


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "patches"}, {"search": {"name": "grid", "values": [0.5, 1, 2, 4, 8]}}],
    ids=["dense", "patches", "grid"],
)
def test_the_recipe_factors_all_the_rows_only_to_fit_them(options, dense_sizes, monkeypatch):
    monkeypatch.setattr("rbftune._auto.thresholds.MORE_ROWS", 600)
    X, y = scattered(800, noise=0.05)
    options = {"kernel": "matern_c2", "inverse": "vecchia", **options}
    result = rbftune.tune(X, y, **options)
    assert dense_sizes.count(800) == 2 * (result.tuner.method == "dense")  # values and variances
    assert all(trial.sketched for trial in result.trials)
    assert {one.tuner.inverse.name for one in [result, *result.alternatives]} == {"vecchia"}
    assert result.score < 1.01 * rbftune.tune(X, y, **options | {"inverse": None}).score


def test_the_recipe_offers_it_no_spline():
    X, y = scattered(60, field=lambda X: np.abs(X - 0.5).sum(axis=1) + 3 * X[:, 0])
    for inverse in ("exact", "vecchia"):
        result = rbftune.tune(X, y, inverse=inverse)
        kernels = {one.tuner.kernel.name for one in [result, *result.alternatives]}
        assert ("thin_plate_spline" in kernels) == (inverse == "exact")


@pytest.mark.parametrize("cv", ["loocv", {"name": "era", "k": 4}])
def test_errors_take_no_dense_matrix(cv):
    X, y = scattered(n := 6000, noise=0.05)
    tuner = Tuner(inverse=Vecchia(neighbors=8), regularizer=RIDGE, cv=cv, degree=1)
    tracemalloc.start()
    try:
        assert tuner.errors(X, y, 5).std() < 0.06
        assert tracemalloc.get_traced_memory()[1] < 8 * n * n / 15
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"kernel": "thin_plate_spline"}, "needs a tail.*matern_c2"),
        ({"kernel": "matern_c2+linear"}, "needs a tail"),
        ({"regularizer": "qr"}, "regularizer 'qr'.*tikhonov"),
    ],
)
def test_what_it_cannot_serve_is_refused_at_once_with_the_reason(parts, reason, dense_sizes):
    with pytest.raises(rbftune.UnsupportedError, match=reason):
        Tuner(inverse="vecchia", **parts).tune(*scattered(40))
    with pytest.raises(rbftune.UnsupportedError, match=reason):
        rbftune.tune(*scattered(200, noise=0.05), inverse="vecchia", **parts)
    assert not dense_sizes


def test_singular_blocks_are_reported_and_not_mended():
    with pytest.raises(rbftune.UnsolvableError, match="numerically singular"):
        Tuner(kernel="gaussian", inverse="vecchia").errors(*scattered(3000), 3.0)


class Sized(rbftune.regularizers.Tikhonov):
    """Notes the rows of each system that is prepared."""

    name = "sized"
    rows: ClassVar[list[int]] = []

    def prepare(self, system):
        self.rows.append(len(system))
        return super().prepare(system)


@pytest.mark.parametrize("inverse", ["vecchia", {"name": "sera", "ratio": 0.3}])
def test_a_sound_choice_is_checked_on_blocks_alone(inverse):
    def whole_systems(**parts):
        Sized.rows.clear()
        tuner = Tuner(inverse=inverse, regularizer=Sized(lam=1e-2), **parts)
        trials = tuner.tune(*scattered(400, noise=0.05)).trials
        return Sized.rows.count(400) - len(trials)

    unchecked = whole_systems(epsilon=2.0)
    assert whole_systems(search={"name": "grid", "values": [0.5, 1, 2, 4, 8]}) == unchecked
    assert min(Sized.rows) == 200


@pytest.mark.parametrize(
    ("inverse", "method"),
    [("vecchia", "dense"), ("vecchia", "subset"), ({"name": "sera", "size": 12}, "dense")],
)
def test_a_misleading_choice_is_warned_of(inverse, method):
    X, y = scattered(400, dim=4, field=lambda X: np.sin(X @ [5, 4, 3, 5]))
    parts = {"kernel": "gaussian", "regularizer": "tikhonov"}
    result, exact = Tuner(inverse=inverse, method=method, **parts).tune(X, y), Tuner(**parts)
    assert exact.errors(X, y, result.epsilon).std() > 1.1 * exact.tune(X, y).score
    (warning,) = alarms(result)
    assert ("neighbors" in warning) == (inverse == "vecchia")


def test_the_check_scores_a_transform_as_the_search_does(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "rbftune._tuning.study.about_approximation", lambda log, *_: seen.append(log)
    )
    X, y = scattered(30, noise=0.05)
    parts = {"criterion": "likelihood", "transform": "box_cox", "regularizer": RIDGE}
    trials = Tuner(inverse="vecchia", **parts).tune(X, np.exp(3 * y)).trials[:5]
    exact = exact_check.ExactSearch(seen[0], seen[0].scorer.exact())
    assert_allclose([exact.rescore(t).score for t in trials], [t.score for t in trials])


def test_it_is_not_blamed_for_the_gaps_of_a_grid_of_two_parameters():
    X, y = scattered(150, noise=0.05)
    grid = {"name": "grid", "axes": {"epsilon": [3, 100], "lam": [1e-7, 10]}}
    result = Tuner(inverse="vecchia", regularizer=AUTO, search=grid).tune(X, y)
    assert result.score > 1.1 * Tuner(regularizer=AUTO).tune(X, y).score
    assert alarms(result) == []


@pytest.mark.parametrize(
    ("parts", "options", "said"),
    [
        ({}, {}, 'inverse="vecchia"'),
        ({"kernel": "multiquadric"}, {}, "a kernel that needs no tail"),
        ({"search": {"name": "grid", "count": 30}}, {}, "minutes"),
        ({"search": {"name": "grid", "values": [3, 4]}}, {}, None),
        ({"search": {"name": "grid", "values": [3, 4]}, "cv": "naive"}, {}, "minutes"),
        ({"epsilon": 3}, {}, None),
        ({"inverse": "vecchia"}, {}, None),
        ({}, {"progress": False}, None),
    ],
)
def test_a_long_dense_search_is_announced_once(parts, options, said, monkeypatch, capsys):
    monkeypatch.setattr(notice, "_OPERATIONS", 40**3 / 30)  # 20 s for a candidate
    Tuner(**parts).tune(*scattered(40), **options)
    out, err = capsys.readouterr()
    assert not out
    assert (said in err and err.count("\n") == 1) if said else not err
