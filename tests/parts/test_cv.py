"""Which rows are left out together, and folds that are no partition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from odd_folds import Buffered, FirstRows, Repeated
from random_problems import example
from slow_reference import random_folds

from rbftune import SettingsError, Tuner
from rbftune.cv import Era, Naive

PROBLEM = example(degree=1, lam=0.01, outputs=2)
CLOSE = {"rtol": 0, "atol": PROBLEM.tolerance()}
GROUPS = np.random.default_rng(0).permutation(np.repeat(np.arange(8), [9, 7, 6, 6, 5, 4, 2, 1]))


def refit(test, omit):
    return PROBLEM.y[test] - PROBLEM.predict(PROBLEM.X[test], omit)


@pytest.mark.parametrize("scheme", [Era, Naive])
@pytest.mark.parametrize(
    ("settings", "count"), [({}, 20), ({"p": 3}, 13), ({"p": 17}, 2), ({"k": 7, "seed": 5}, 7)]
)
def test_folds_are_a_seeded_split_into_nearly_equal_parts(scheme, settings, count):
    found = [fold.test.tolist() for fold in scheme(**settings).folds(PROBLEM.X, None)]
    assert found == [sorted(v) for v in random_folds(40, count, settings.get("seed", 0))]


def test_k_packs_whole_groups_evenly():
    folds = [fold.test for fold in Era(k=3).folds(PROBLEM.X, GROUPS)]
    assert sorted(np.concatenate([np.unique(GROUPS[v]) for v in folds])) == list(range(8))
    assert sorted(map(len, folds)) == [13, 13, 14]
    found = Tuner(**PROBLEM.settings(cv=Era(k=3))).errors(PROBLEM.X, PROBLEM.y, groups=GROUPS)
    assert_allclose(found, PROBLEM.refit_errors(folds), **CLOSE)


@pytest.mark.parametrize(
    ("cv", "groups", "message"),
    [
        (Era(p=2), GROUPS, "p cannot be used with groups"),
        (Era(k=9), GROUPS, "more than the 8 groups"),
        (Era(k=41), None, "at least 41 distinct points"),
        (Naive(p=21), None, "at least 42 distinct points"),
    ],
)
def test_impossible_folds_are_refused(cv, groups, message):
    with pytest.raises(SettingsError, match=message):
        Tuner(cv=cv).tune(PROBLEM.X, PROBLEM.y, groups=groups)


@pytest.mark.parametrize("radius", [0.3, 0.7])  # the second overlaps enough that M is formed
@pytest.mark.parametrize("inverse", ["exact", {"name": "sera", "ratio": 1}], ids=["exact", "sera"])
def test_overlapping_folds_equal_refits(radius, inverse):
    near = np.linalg.norm(PROBLEM.X[:, None] - PROBLEM.X, axis=2) <= radius
    expected = np.vstack([refit([i], np.flatnonzero(row)) for i, row in enumerate(near)])
    tuner = Tuner(**PROBLEM.settings(cv=Buffered(radius=radius), inverse=inverse))
    assert_allclose(tuner.errors(PROBLEM.X, PROBLEM.y), expected, **CLOSE)


def test_a_scheme_that_ignores_groups_still_omits_them_whole():
    near = np.linalg.norm(PROBLEM.X[:, None] - PROBLEM.X, axis=2) <= 0.3
    omitted = near | (GROUPS[:, None] == GROUPS)
    expected = np.vstack([refit([i], np.flatnonzero(row)) for i, row in enumerate(omitted)])
    tuner = Tuner(**PROBLEM.settings(cv=Buffered(radius=0.3)))
    assert_allclose(tuner.errors(PROBLEM.X, PROBLEM.y, groups=GROUPS), expected, **CLOSE)


@pytest.mark.parametrize("times", [2, 5])
def test_repeated_folds_score_every_error_and_report_each_rows_root_mean_square(times):
    each = np.array([PROBLEM.refit_errors(random_folds(40, 8, seed)) for seed in range(times)])
    tuner = Tuner(**PROBLEM.settings(cv=Repeated(times=times), criterion="mae"))
    result = tuner.tune(PROBLEM.X, PROBLEM.y)
    assert_allclose([result.score, result.trials[0].score], np.abs(each).mean(), **CLOSE)
    expected = np.sign(each.mean(axis=0)) * np.sqrt(np.mean(each**2, axis=0))
    assert_allclose(result.errors, expected, **CLOSE)


def test_rows_that_are_never_scored_have_no_error_and_the_result_says_so():
    result = Tuner(**PROBLEM.settings(cv=FirstRows())).tune(PROBLEM.X, PROBLEM.y)
    expected = np.vstack([refit([i], [i]) for i in range(10)])
    assert_allclose(result.errors[:10], expected, **CLOSE)
    assert_allclose(result.score, np.sqrt(np.mean(expected**2)), **CLOSE)
    assert np.isnan(result.errors[10:]).all()
    assert "never scores" in " ".join(result.notes)
