"""Every regularizer with every inverse strategy and every CV scheme."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_problems import example, scattered, uneven_sigma
from slow_reference import random_folds

from rbftune import SettingsError, Tuner

N = 24
COMBINATIONS = pytest.mark.parametrize(
    ("regularizer", "inverse", "cv"),
    list(
        product(["none", "qr", "tikhonov", "greedy"], ["exact", "sera"], ["loocv", "era", "naive"])
    ),
)
CASES = {
    "plain": {},
    "tail": {"degree": 1},
    "spline": {"kernel": "thin_plate_spline"},
    "outputs": {"outputs": 3, "degree": 0},
    "groups": {"degree": 1},
    "sigma": {"degree": 0, "outputs": 2, "sigma": uneven_sigma(N)},
}


def compose(case, regularizer, inverse, cv, ratio):
    """The problem, the tuner's settings, the call's options and the folds that they mean."""
    problem = example(N, lam=0.01 if regularizer == "tikhonov" else 0.0, **CASES[case])
    settings = problem.settings(cv=cv, inverse={"name": "sera", "ratio": ratio})
    settings |= {} if problem.lam else {"regularizer": regularizer}
    settings |= {"inverse": "exact"} if inverse == "exact" else {}
    folds, groups = random_folds(N, N if cv == "loocv" else N // 2), None
    if case == "groups":
        groups = np.array(list("abcadbefgchdaijebfkgchlk"))
        folds = [np.flatnonzero(groups == label) for label in np.unique(groups)]
    return problem, settings, {"groups": groups, "sigma": problem.sigma}, folds


@COMBINATIONS
@pytest.mark.parametrize("case", CASES)
def test_errors_equal_refits_when_nothing_is_cut_or_sketched_away(case, regularizer, inverse, cv):
    problem, settings, options, folds = compose(case, regularizer, inverse, cv, ratio=1)
    if case == "sigma" and not problem.lam:
        with pytest.raises(SettingsError, match="sigma scales the smoothing"):
            Tuner(**settings).errors(problem.X, problem.y, **options)
        return
    found = Tuner(**settings).errors(problem.X, problem.y, **options)
    assert_allclose(found, problem.refit_errors(folds), rtol=0, atol=problem.tolerance())


@COMBINATIONS
@pytest.mark.parametrize("case", ["plain", "outputs", "groups"])
def test_tuning_reports_unsketched_errors_and_an_unsketched_model(case, regularizer, inverse, cv):
    problem, settings, options, folds = compose(case, regularizer, inverse, cv, ratio=0.5)
    settings |= {"epsilon": None, "search": {"name": "grid", "values": [1.5, 6]}}
    result = Tuner(**settings).tune(problem.X, problem.y, **options)
    assert result.epsilon == min(result.trials, key=lambda trial: trial.score).epsilon
    assert [trial.sketched for trial in result.trials] == [inverse == "sera"] * 2

    chosen, points = problem.but(epsilon=result.epsilon), scattered(9, seed=5)
    expected, close = chosen.refit_errors(folds), {"rtol": 0, "atol": chosen.tolerance()}
    assert_allclose(result.errors, expected, **close)
    assert_allclose(result.score, np.sqrt(np.mean(expected**2)), **close)
    assert_allclose(result.model.predict(points), chosen.predict(points), **close)
