"""What holds for every point set, dimension, kernel, ε, fold and seed."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from random_problems import fold_settings, problems, scattered, seeds
from scipy.stats import ortho_group
from slow_reference import EPS, RADIAL, literal_era, random_folds

from rbftune import Tuner


def errors_of(problem, **parts):
    return Tuner(**problem.settings(**parts)).errors(problem.X, problem.y, sigma=problem.sigma)


def assert_same(problem, found, expected):
    assert found.shape == problem.y.shape
    tolerance = problem.tolerance(expected)
    assert tolerance < 1e-2 * max(1, np.abs(expected).max()), "the problem is too ill-conditioned"
    assert_allclose(found, expected, rtol=0, atol=tolerance)


def draw_era(data, n):
    settings, k = data.draw(fold_settings(n))
    seed = data.draw(seeds)
    return {"name": "era", "seed": seed, **settings}, random_folds(n, k, seed)


@given(problems(), st.data())
def test_era_equals_naive_and_independent_refits(problem, data):
    era, folds = draw_era(data, problem.n)
    expected = problem.refit_errors(folds)
    assert_same(problem, errors_of(problem, cv=era), expected)
    assert_same(problem, errors_of(problem, cv=era | {"name": "naive"}), expected)


@given(problems(), seeds)
def test_era_with_p_1_equals_rippa(problem, seed):
    M = problem.inverse()
    rippa = ((M @ problem.y).T / M.diagonal()).T
    assert_same(problem, errors_of(problem, cv="loocv"), rippa)
    assert_same(problem, errors_of(problem, cv={"name": "era", "p": 1, "seed": seed}), rippa)


@given(problems(), seeds, st.data())
def test_sera_with_a_full_sketch_matches_era(problem, seed, data):
    era, _ = draw_era(data, problem.n)
    size = data.draw(st.sampled_from([{"ratio": 1}, {"size": problem.n}]))
    sketched = errors_of(problem, cv=era, inverse={"name": "sera", "seed": seed, **size})
    assert_same(problem, sketched, errors_of(problem, cv=era))


@given(problems(), seeds, st.data())
def test_the_sketched_inverse_is_the_papers_and_has_rank_s(problem, seed, data):
    problem, n = problem.but(sigma=None), problem.n
    s = data.draw(st.integers(1, n - problem.P.shape[1]))
    tuner = Tuner(**problem.settings(inverse={"name": "sera", "size": s, "seed": seed}))
    V = tuner.inverse_matrix(problem.X)
    sizes = np.linalg.svd(V, compute_uv=False)
    assert np.sum(sizes > 10 * n * EPS * sizes[0]) == s

    off_tail = np.eye(n) - problem.P @ np.linalg.pinv(problem.P)
    W = off_tail @ np.random.default_rng(seed).standard_normal((n, s))
    literal = W @ np.linalg.pinv(off_tail @ problem.A @ W, rcond=0)
    rounding = 10 * n * EPS * problem.condition() * np.linalg.cond(W)
    assert_allclose(V, literal, rtol=0, atol=rounding * sizes[0])


@given(problems(), seeds, st.sampled_from(["none", "qr", "greedy"]), st.data())
def test_sketched_errors_equal_those_from_the_dense_sketched_inverse(problem, seed, cut, data):
    problem, n = problem.but(sigma=None), problem.n
    era, folds = draw_era(data, n)
    s = data.draw(st.integers(max(map(len, folds)), n))
    parts = {"cv": era, "inverse": {"name": "sera", "size": s, "seed": seed}}
    parts |= {} if problem.lam else {"regularizer": cut}
    V = Tuner(**problem.settings(**parts)).inverse_matrix(problem.X, y=problem.y)
    # V annihilates the polynomials only up to u·κ, so take them out of y first, as tuning does.
    detrended = problem.y - problem.P @ np.linalg.pinv(problem.P) @ problem.y
    expected, found = literal_era(V, detrended, folds), errors_of(problem, **parts)
    size = max(np.abs(problem.y).max(), np.abs(expected).max())
    for v in folds:  # both sides use the same factors, so only each block's condition matters
        condition = np.linalg.norm(V, 2) / np.linalg.norm(V[np.ix_(v, v)], -2)
        assert_allclose(found[v], expected[v], rtol=0, atol=10 * n * EPS * condition * size)


@given(problems(), seeds)
def test_loocv_ignores_row_order(problem, seed):
    order = np.random.default_rng(seed).permutation(problem.n)
    sigma = None if problem.sigma is None else problem.sigma[order]
    shuffled = problem.but(X=problem.X[order], y=problem.y[order], sigma=sigma)
    assert_same(problem, errors_of(shuffled), errors_of(problem)[order])


@given(problems(), st.data())
def test_loocv_ignores_translation(problem, data):
    # On a binary lattice the shift is exact, so even map coordinates may cost no digits.
    problem = problem.but(X=np.round(problem.X * 2**20) / 2**20)
    shift = [data.draw(st.integers(-(10**7), 10**7)) for _ in problem.X.T]
    assert_same(problem, errors_of(problem.but(X=problem.X + shift)), errors_of(problem))


@given(problems(RADIAL, anisotropic=False), seeds)
def test_loocv_with_a_radial_kernel_ignores_rotation(problem, seed):
    dim = problem.X.shape[1]
    turn = ortho_group.rvs(dim, random_state=seed) if dim > 1 else -np.eye(1)
    assert_same(problem, errors_of(problem.but(X=problem.X @ turn)), errors_of(problem))


@given(problems(), st.floats(-8, 8))
def test_scaling_x_by_a_and_epsilon_by_its_inverse_changes_nothing(problem, exponent):
    a = 10**exponent
    scaled = problem.but(X=a * problem.X, epsilon=problem.epsilon / a)
    assert_same(problem, errors_of(scaled), errors_of(problem))


@given(problems(), seeds)
def test_the_model_is_the_solution_of_the_saddle_system(problem, seed):
    points = scattered(problem.n, problem.X.shape[1], seed // 2 + 1)
    model = Tuner(**problem.settings()).fit(problem.X, problem.y, sigma=problem.sigma)
    assert_same(problem, model.predict(points), problem.predict(points))


@given(problems(), st.sampled_from(["qr", "greedy"]), st.data())
def test_cross_validation_on_selected_centres_equals_refits(problem, name, data):
    problem, q = problem.but(lam=0.0, sigma=None), problem.P.shape[1]
    era, folds = draw_era(data, problem.n)
    if name == "qr":
        regularizer = {"name": name, "tol": 10 ** data.draw(st.floats(-6, -2))}
    else:
        regularizer = {"name": name, "max_centers": data.draw(st.integers(q + 1, problem.n))}
        regularizer["tol"] = 1e-3
    tuner = Tuner(**problem.settings(regularizer=regularizer, cv=era))
    centres = np.flatnonzero(tuner.inverse_matrix(problem.X, y=problem.y).any(axis=1))
    found = tuner.errors(problem.X, problem.y)
    condition = problem.selection_condition(centres)
    for v in folds:
        expected = problem.y[v] - problem.least_squares(problem.X[v], centres, omit=v)
        size = max(np.abs(problem.y).max(), np.abs(expected).max())
        assert_allclose(found[v], expected, rtol=0, atol=100 * problem.n * EPS * condition * size)
