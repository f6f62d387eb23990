"""The matrix that stands in for K⁻¹. The properties of the sketch are in core/test_properties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_problems import example
from slow_reference import literal_era, random_folds

from rbftune import SettingsError, Tuner
from rbftune.inverses import Sera


@pytest.mark.parametrize("regularizer", ["none", "qr", "greedy"])
@pytest.mark.parametrize("degree", [-1, 1])
def test_the_exact_inverse_is_the_corner_of_the_saddle_matrixs(regularizer, degree):
    problem = example(degree=degree)
    tuner, M = Tuner(**problem.settings(regularizer=regularizer)), problem.inverse()
    found = tuner.inverse_matrix(problem.X, y=problem.y)
    assert_allclose(found, M, rtol=0, atol=problem.tolerance() * np.abs(M).max())


@pytest.mark.parametrize(
    ("sera", "rank"), [(Sera(), 20), (Sera(ratio=0.29), 29), (Sera(size=7), 7)]
)
def test_the_size_of_the_sketch(sera, rank):
    V = Tuner(inverse=sera).inverse_matrix(example(100).X, 3.0)
    assert np.linalg.matrix_rank(V) == rank


def test_repeats_average_the_scores_of_independent_sketches_shared_by_all_candidates():
    problem, folds = example(), random_folds(40, 20)
    sketches = np.random.default_rng(4).standard_normal((3, 40, 20))
    grid = {"name": "grid", "values": [2, 5]}
    tuner = Tuner(inverse=Sera(size=20, seed=4, repeats=3), cv="era", search=grid, criterion="l2")
    for trial in tuner.tune(problem.X, problem.y).trials:
        K = problem.but(epsilon=trial.epsilon).A
        errors = [literal_era(W @ np.linalg.pinv(K @ W), problem.y, folds) for W in sketches]
        assert trial.scores == pytest.approx(np.linalg.norm(errors, axis=1))
        assert trial.score == pytest.approx(np.mean(trial.scores))


def test_naive_sketches_each_refit_with_the_training_rows_of_w():
    problem, W = example(), np.random.default_rng(0).standard_normal((40, 12))
    tuner = Tuner(**problem.settings(inverse=Sera(size=12), cv={"name": "naive", "k": 4}))
    found, K, y = tuner.errors(problem.X, problem.y), problem.A, problem.y
    for v in random_folds(40, 4):
        rest = np.delete(np.arange(40), v)
        c = W[rest] @ np.linalg.pinv(K[np.ix_(rest, rest)] @ W[rest]) @ y[rest]
        assert_allclose(found[v], y[v] - K[np.ix_(v, rest)] @ c, atol=problem.tolerance())


@pytest.mark.parametrize(
    ("sera", "message"), [(Sera(size=4), "fold of 5 rows"), (Sera(size=41), "than the 40 rows")]
)
def test_a_sketch_that_cannot_work_is_refused(sera, message):
    problem = example()
    with pytest.raises(SettingsError, match=message):
        Tuner(inverse=sera, cv={"name": "era", "p": 5}).tune(problem.X, problem.y)


@pytest.mark.parametrize("regularizer", ["none", "qr", "greedy"])
def test_a_sketched_refit_that_the_tail_alone_determines(regularizer):
    x, y = np.array([0.0, 1.0, 3.0]), np.array([0.0, 1.0, 9.0])
    tuner = Tuner(
        kernel="cubic",
        regularizer=regularizer,
        inverse={"name": "sera", "ratio": 1},
        cv={"name": "naive", "p": 1},
    )
    assert tuner.errors(x, y) == pytest.approx([3, -2, 6])  # from the line through the other two


def test_a_ratio_that_leaves_no_column_is_named():
    with pytest.raises(SettingsError, match=r"ratio of 0\.01 leaves .* no column"):
        Tuner(inverse={"name": "sera", "ratio": 0.01}).errors(np.arange(9), np.ones(9), 1)
