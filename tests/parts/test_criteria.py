"""The scores, against their formulas."""

import numpy as np
import pytest
from random_problems import example, uneven_sigma
from scipy.stats import multivariate_normal
from slow_reference import KERNELS

from rbftune import Tuner, UnsupportedError

FORMULAS = {
    "rmse": lambda e: np.sqrt(np.mean(e**2)),
    "l2": lambda e: np.sqrt(np.sum(e**2)),
    "mae": lambda e: np.mean(np.abs(e)),
    "max": lambda e: np.max(np.abs(e)),
}


def leave_one_out(problem):
    return problem.refit_errors(np.arange(problem.n)[:, None])


def tuned(problem, **parts):
    return Tuner(**problem.settings(**parts)).tune(problem.X, problem.y, sigma=problem.sigma)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("outputs", [None, 3])
def test_each_trial_scores_the_errors_of_real_refits(name, outputs):
    problem, values = example(20, outputs=outputs), [0.5, 2, 8]
    result = tuned(problem, epsilon=None, criterion=name, search={"name": "grid", "values": values})
    expected = [FORMULAS[name](leave_one_out(problem.but(epsilon=value))) for value in values]
    assert [trial.score for trial in result.trials] == pytest.approx(expected, rel=1e-8)
    assert result.epsilon == values[np.argmin(expected)]
    assert result.score == pytest.approx(min(expected), rel=1e-8)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_a_loss_neither_overflows_nor_underflows(name, unit):
    errors, criterion = np.array([3.0, -4.0, 1.0]), Tuner(criterion=name).criterion
    assert criterion.loss(unit * errors) / unit == pytest.approx(FORMULAS[name](errors))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    "model", [{}, {"degree": 2, "outputs": 3, "lam": 0.05, "sigma": uneven_sigma(25)}], ids=len
)
def test_the_likelihood_is_that_of_the_contrasts(kernel, model):
    problem = example(25, kernel=kernel, **model)
    result = tuned(problem, criterion="likelihood")
    expected = problem.minus_log_likelihood()
    assert result.trials[0].score == pytest.approx(expected, abs=problem.n * problem.tolerance())
    assert result.score == pytest.approx(FORMULAS["rmse"](leave_one_out(problem)))


def test_the_likelihood_differs_from_scipys_normal_density_by_a_constant():
    for epsilon in (0.7, 2, 9):
        problem = example(25, epsilon=epsilon, lam=0.01)
        variance = problem.y @ np.linalg.solve(problem.A, problem.y) / 25
        density = multivariate_normal(cov=variance * problem.A).logpdf(problem.y)
        score = tuned(problem, criterion="likelihood").trials[0].score
        assert score + density == pytest.approx(-25 / 2 * (1 + np.log(2 * np.pi / 25)))


@pytest.mark.parametrize("parts", [{"inverse": "sera"}, {"regularizer": "qr"}], ids=str)
def test_the_likelihood_is_refused_without_a_complete_factorisation(parts):
    with pytest.raises(UnsupportedError, match="complete factorisation"):
        tuned(example(), criterion="likelihood", **parts)
