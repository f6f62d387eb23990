"""What groups, sigma and the forms of epsilon mean, against the textbook system."""

import numpy as np
import pandas as pd
import pytest
from hard_inputs.cases import (
    NEW,
    both_ways,
    every_method,
    every_way,
    fixed,
    gap,
    kriged,
    miss,
    problem,
    truth,
    tune,
)

import rbftune
from rbftune import SettingsError

GROUPS = np.arange(30) % 6


@every_method
@pytest.mark.parametrize("cv", ["loocv", "era", "naive"])
def test_each_group_is_one_fold_whatever_the_scheme(method, cv):
    X, y = problem(30)
    refits = [
        kriged(X[group != GROUPS], y[group != GROUPS], X[[row]], 3, 1e-3)[0]
        for row, group in enumerate(GROUPS)
    ]
    assert gap(fixed(method, cv=cv).errors(X, y, groups=GROUPS), y - refits) < 1e-6


@pytest.mark.parametrize(
    "labels",
    [
        GROUPS - 3.5,
        [f"track {group}" for group in GROUPS],
        pd.Categorical(GROUPS, categories=range(9)),
        pd.array(GROUPS, dtype="Int64"),
        pd.DataFrame({"track": GROUPS}),
        np.datetime64("2020-01-01") + GROUPS,
        [(1, "1", 2.5, "b", "c", "d")[group] for group in GROUPS],
        [(1, 1.0)[row // 6 % 2] if group == 0 else str(group) for row, group in enumerate(GROUPS)],
        pd.Series([(group // 2, group % 2) for group in GROUPS]),
        [frozenset([group]) for group in GROUPS],
        [2**62 + int(group) for group in GROUPS],
    ],
)
def test_any_labels_will_do(labels):
    X, y = problem(30)
    assert gap(fixed().errors(X, y, groups=labels), fixed().errors(X, y, groups=GROUPS)) < 1e-9


@both_ways
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"groups": GROUPS[:-1]}, "30 rows but groups has 29"),
        ({"groups": np.zeros(30)}, "at least 2 groups"),
        ({"groups": np.r_[np.nan, GROUPS[1:]]}, "no label in row 0"),
        ({"groups": [None, *"ab" * 14, "c"]}, "no label in row 0"),
        ({"groups": pd.array([None, *GROUPS[1:]], dtype="Int64")}, "no label in row 0"),
        ({"groups": GROUPS, "cv": {"name": "era", "p": 2}}, "p cannot be used with groups"),
        ({"groups": GROUPS, "cv": {"name": "era", "k": 7}}, "more than the 6 groups"),
        ({"sigma": np.arange(30)}, "positive.*row 0"),
        ({"sigma": 0.1}, "relative"),
        ({"sigma": np.ones((30, 2))}, "one number for each row"),
        ({"sigma": GROUPS + 1, "regularizer": "none"}, "sigma scales the smoothing"),
        ({"epsilon": [1, 2, 3]}, "3 axes, but X has 2"),
        ({"epsilon": [[1, 2], [2, 4]]}, "invertible"),
        ({"epsilon": 0}, "positive"),
    ],
)
def test_what_has_no_meaning_is_refused(way, given, message):
    with pytest.raises(ValueError, match=message):
        tune(way, *problem(30), **given)


@every_way
def test_groups_give_an_honest_error_on_clusters(way):
    generator = np.random.default_rng(0)
    groups = np.repeat(np.arange(40), 4)
    X = generator.random((40, 2))[groups] + 0.002 * generator.standard_normal((160, 2))
    y = truth(X) + 0.2 * generator.standard_normal(40)[groups]  # each visit has its own bias
    new = generator.random((2000, 2))  # like the clusters, up to the edges
    fresh = truth(new) + 0.2 * generator.standard_normal(2000)
    settings = {"kernel": "matern_c2", "anisotropy": "none"}
    ungrouped = (0, 0.2) if way.startswith("composed") else (1 / 1.5, 1.5)  # for the whole area
    for labels, (low, high) in ((None, ungrouped), (groups, (0.7, 1.4))):
        result = tune(way, X, y, groups=labels, **settings)
        assert (
            low < result.score / np.sqrt(np.mean((result.model.predict(new) - fresh) ** 2)) < high
        )


@every_method
@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_sigma_is_relative(method, unit):
    X, y = problem(30)
    sigma = np.geomspace(0.1, 10, 30)
    expected = kriged(X, y, NEW, 3, 1e-3 * sigma**2 / np.mean(sigma**2))
    assert gap(fixed(method).fit(X, y, sigma=unit * sigma).predict(NEW), expected) < 1e-6


@every_method
@pytest.mark.parametrize("poor", [1, 1e4])
def test_sigma_keeps_poor_rows_from_spoiling_the_automatic_fit(method, poor):
    X, y = problem(90, noise=0)
    sigma = np.where(np.arange(90) % 3, 0.02, poor)
    y += sigma * np.random.default_rng(1).standard_normal(90)
    result = rbftune.tune(X, y, sigma=sigma, method=method)
    assert miss(result.model.predict(NEW), truth(NEW)) < 0.05
    assert result.noise == pytest.approx(np.sqrt(np.mean(sigma**2)), rel=0.3)


@every_way
@pytest.mark.parametrize("epsilon", [3, [3, 1], [[3, 1], [-0.5, 2]]])
def test_epsilon_is_in_the_units_of_x_in_every_form(way, epsilon):
    X, y = problem(30)
    E = np.array(epsilon) if np.ndim(epsilon) == 2 else np.eye(2) * epsilon
    ridge = {"name": "tikhonov", "lam": 1e-3}
    result = tune(way, X, y, epsilon=epsilon, kernel="matern_c2", degree=0, regularizer=ridge)
    np.testing.assert_array_equal(result.epsilon, epsilon)
    assert gap(result.model.predict(NEW), kriged(X @ E.T, y, NEW @ E.T, 1, 1e-3)) < 1e-6


@every_way
def test_the_results_tuner_repeats_it_on_messy_data(way):
    X, y = problem(30)
    rows = np.r_[0:30, 0:10]
    X, y = np.c_[X * [1, 10], np.ones(30)][rows], y[rows] + 0.05 * (np.arange(40) > 34)
    extra = {"groups": np.arange(40) % 7, "sigma": np.linspace(1, 2, 40)}
    result = tune(way, X, y, **extra)
    assert gap(result.tuner.errors(X, y, **extra), result.errors) < 1e-9
    assert gap(result.tuner.fit(X, y, **extra).predict(X), result.model.predict(X)) < 1e-9


@pytest.mark.parametrize("call", ["fit", "errors"])
@pytest.mark.parametrize(
    "left", [{"epsilon": None}, {"regularizer": {"name": "tikhonov", "lam": "auto"}}]
)
def test_what_is_still_to_be_tuned_is_refused(call, left):
    with pytest.raises(SettingsError, match="still to be tuned"):
        getattr(fixed(**left), call)(*problem())
