"""Dropping centres, and smoothing."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose
from odd_folds import Buffered
from random_problems import example, scattered, uneven_sigma
from slow_reference import EPS, Problem, random_folds

from rbftune import Tuner, UnsolvableError

CUTTING = pytest.mark.parametrize(
    "regularizer",
    [{"name": "qr", "tol": 1e-6}, {"name": "greedy", "max_centers": 25}],
    ids=["qr", "greedy"],
)


def centres_of(tuner, problem):
    return np.flatnonzero(tuner.inverse_matrix(problem.X, y=problem.y).any(axis=1))


def rounding(problem, centres):
    return 10 * problem.n * EPS * problem.selection_condition(centres) * np.abs(problem.y).max()


@CUTTING
@pytest.mark.parametrize(
    ("kernel", "degree"), [("gaussian", -1), ("gaussian", 0), ("gaussian", 2), ("multiquadric", 1)]
)
@pytest.mark.parametrize("cv", ["loocv", {"name": "era", "p": 5}, Buffered(radius=0.3)], ids=str)
def test_errors_equal_a_refit_without_the_folds_rows_and_centres(regularizer, kernel, degree, cv):
    problem = example(70, outputs=2, kernel=kernel, epsilon=0.8, degree=degree)
    tuner = Tuner(**problem.settings(regularizer=regularizer, cv=cv))
    centres, points = centres_of(tuner, problem), scattered(10, seed=2)
    assert 10 < len(centres) < 60
    expected = problem.y.copy()
    for fold in tuner.cv.folds(problem.X, None):
        expected[fold.test] -= problem.least_squares(problem.X[fold.test], centres, fold.omit)
    close = {"rtol": 0, "atol": rounding(problem, centres)}
    assert close["atol"] < 1e-4
    assert_allclose(tuner.errors(problem.X, problem.y), expected, **close)
    model = tuner.fit(problem.X, problem.y)
    assert_allclose(model.predict(points), problem.least_squares(points, centres), **close)


@pytest.mark.parametrize("most", [4, 5, 6, 8])
@pytest.mark.parametrize("seed", range(4))
def test_errors_equal_refits_when_the_remaining_centres_lie_on_a_line(most, seed):
    """On a grid, the centres that a fold leaves may not determine the tail, though its rows do."""
    X = np.array([(i, j) for i in np.linspace(-1, 1, 12) for j in (-0.5, 0.5)])
    y = np.random.default_rng(seed).normal(size=len(X))
    problem = Problem(X, y, "matern_c0", 3.0, degree=1)
    regularizer = {"name": "greedy", "max_centers": most}
    tuner = Tuner(**problem.settings(regularizer=regularizer, cv={"name": "era", "p": 4}))
    centres, found = centres_of(tuner, problem), tuner.errors(X, y)
    for v in random_folds(len(X), 6):
        expected = y[v] - problem.least_squares(X[v], centres, omit=v)
        assert_allclose(found[v], expected, rtol=0, atol=rounding(problem, centres))


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-9])
def test_qr_cuts_where_the_pivots_fall_under_tol(tol):
    problem = example(70, kernel="gaussian", epsilon=0.8)
    R, order = scipy.linalg.qr(problem.A, mode="r", pivoting=True)
    expected = order[np.abs(R.diagonal()) >= tol * abs(R[0, 0])]
    tuner = Tuner(**problem.settings(regularizer={"name": "qr", "tol": tol}))
    assert centres_of(tuner, problem).tolist() == sorted(expected)


@pytest.mark.parametrize("degree", [-1, 0])
@pytest.mark.parametrize("most", [2, 3, 7, 16, 33, 500])
def test_greedy_keeps_max_centers(most, degree):
    problem = example(50, degree=degree)
    tuner = Tuner(**problem.settings(regularizer={"name": "greedy", "max_centers": most}))
    assert len(centres_of(tuner, problem)) == min(most, 50)


def test_too_few_centres_for_the_tail_name_the_setting_to_change():
    problem = example(kernel="quintic")
    tuner = Tuner(**problem.settings(regularizer={"name": "greedy", "max_centers": 4}))
    with pytest.raises(UnsolvableError, match=r"4 kept.*6 terms.*higher max_centers"):
        tuner.fit(problem.X, problem.y)


def test_greedy_stops_at_tol():
    problem, counts = example(200, noise=0, kernel="gaussian", epsilon=1.5), []
    for tol in (1e-1, 1e-3, 1e-6):
        tuner = Tuner(**problem.settings(regularizer={"name": "greedy", "tol": tol}))
        residual = tuner.fit(problem.X, problem.y).predict(problem.X) - problem.y
        assert np.abs(residual).max() < 2 * tol * np.abs(problem.y).max()
        counts.append(len(centres_of(tuner, problem)))
    assert counts[0] < counts[1] < counts[2] < 200


@pytest.mark.parametrize("side", [-0.6, 0.6])
def test_greedy_puts_its_centres_where_y_varies(side):
    X = scattered(150)
    problem = Problem(X, np.exp(-20 * np.sum((X - side) ** 2, axis=1)), "gaussian", 6.0)
    tuner = Tuner(**problem.settings(regularizer={"name": "greedy", "max_centers": 8}))
    assert np.linalg.norm(X[centres_of(tuner, problem)] - side, axis=1).max() < 0.7


def test_greedy_says_that_its_errors_are_optimistic_only_when_they_are():
    problem = example()

    def warns(most, cv):
        settings = problem.settings(regularizer={"name": "greedy", "max_centers": most}, cv=cv)
        return "optimistic" in " ".join(Tuner(**settings).tune(problem.X, problem.y).warnings)

    assert [warns(10, "era"), warns(10, "naive"), warns(None, "era")] == [True, False, False]


@CUTTING
def test_naive_selects_afresh_in_each_fold(regularizer):
    problem = example(70, kernel="gaussian", epsilon=0.8, degree=0)
    tuner = Tuner(**problem.settings(regularizer=regularizer, cv={"name": "naive", "k": 3}))
    found = tuner.errors(problem.X, problem.y)
    for v in random_folds(70, 3):
        model = tuner.fit(np.delete(problem.X, v, axis=0), np.delete(problem.y, v))
        assert_allclose(found[v], problem.y[v] - model.predict(problem.X[v]), atol=1e-6)


def test_only_a_regularizer_solves_a_numerically_singular_system():
    problem, points = example(120, noise=0, kernel="gaussian", epsilon=0.7), scattered(9, seed=4)
    with pytest.raises(UnsolvableError, match=r"numerically singular.*tikhonov"):
        Tuner(**problem.settings()).fit(problem.X, problem.y)
    y, truth = (np.cos(X.sum(axis=1)) for X in (problem.X, points))
    for regularizer in ("qr", "greedy", {"name": "tikhonov", "lam": 1e-12}):
        model = Tuner(**problem.settings(regularizer=regularizer)).fit(problem.X, y)
        assert_allclose(model.predict(points), truth, atol=1e-5)


@pytest.mark.parametrize("model", [{}, {"degree": 1}, {"kernel": "cubic", "outputs": 2}], ids=str)
@pytest.mark.parametrize("sigma", [None, uneven_sigma(40)], ids=["even", "sigma"])
@pytest.mark.parametrize("criterion", ["rmse", "likelihood"])
def test_tuning_lam_alone_scores_as_cholesky_does(model, sigma, criterion, monkeypatch):
    problem, lams = example(sigma=sigma, **model), [1e-9, 1e-4, 0.03, 5]
    parts = {"cv": {"name": "era", "p": 3}, "criterion": criterion}
    decompositions, dsyevd = [], scipy.linalg.lapack.dsyevd
    monkeypatch.setattr(
        scipy.linalg.lapack, "dsyevd", lambda *a, **k: decompositions.append(1) or dsyevd(*a, **k)
    )
    result = Tuner(
        **problem.settings(regularizer={"name": "tikhonov", "lam": "auto"}, **parts),
        search={"name": "grid", "values": lams},
    ).tune(problem.X, problem.y, sigma=sigma)
    for lam, trial in zip(lams, result.trials, strict=True):
        fixed = problem.but(lam=lam)
        cholesky = Tuner(**fixed.settings(**parts)).tune(problem.X, problem.y, sigma=sigma)
        assert trial.parameters == {"lam": lam}
        assert trial.score == pytest.approx(cholesky.trials[0].score, abs=fixed.tolerance())
    assert len(decompositions) == 1
    assert result.epsilon == problem.epsilon
    assert result.tuner.regularizer.lam == lams[np.argmin([t.score for t in result.trials])]


def test_tuned_smoothing_finds_the_noise():
    problem = example(300, noise=0.2)
    tuner = Tuner(regularizer={"name": "tikhonov", "lam": "auto"}, degree=0)
    assert tuner.tune(problem.X, problem.y).noise == pytest.approx(0.2, rel=0.15)
