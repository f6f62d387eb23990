"""The same point more than once: exactly, up to rounding, and with groups or sigma."""

import numpy as np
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
    notes,
    plain,
    problem,
    truth,
    tune,
)

import rbftune
from rbftune import DataError

NUDGES = {
    "exact": lambda X: X,
    "last bit": lambda X: np.nextafter(X, 2),
    "twelve digits": lambda X: X.round(12),
    "float32": lambda X: X.astype(np.float32).astype(float),
}
every_nudge = pytest.mark.parametrize("nudge", NUDGES.values(), ids=NUDGES)


@every_way
def test_identical_rows_count_once(way):
    X, y = problem()
    rows = np.r_[0:50, 0:20, 0:5]
    result = tune(way, X[rows], y[rows])
    assert notes(result, "25 of the 75 rows duplicate")
    assert result.score == pytest.approx(plain(way).score, rel=1e-9)
    assert gap(result.errors, plain(way).errors[rows]) < 1e-9
    assert gap(result.model.predict(NEW), plain(way).model.predict(NEW)) < 1e-9


@every_method
@every_nudge
def test_a_rounded_copy_counts_once_without_any_smoothing(method, nudge):
    X, y = problem()
    tuner = fixed(method, regularizer="none")
    result = tuner.tune(np.r_[X, nudge(X[:20])], np.r_[y, nudge(y[:20])])
    assert notes(result, "20 of the 70 rows duplicate")
    assert gap(result.errors[:50], tuner.errors(X, y)) < 1e-4
    assert gap(result.model.predict(NEW), tuner.fit(X, y).predict(NEW)) < 1e-4


def test_many_copies_that_each_differ_by_rounding_count_once():
    X, y = problem()
    copies = X[0] + 1e-13 * np.random.default_rng(0).standard_normal((30, 2))
    result = fixed().tune(np.r_[X, copies], np.r_[y, np.full(30, y[0])])
    assert notes(result, "30 of the 80 rows duplicate")
    assert gap(result.errors[:50], fixed().errors(X, y)) < 1e-8


def test_a_real_tight_cluster_is_not_merged():
    X, y = problem()
    cluster = X[0] + 1e-7 * np.random.default_rng(0).standard_normal((30, 2))
    assert not fixed().fit(np.r_[X, cluster], np.r_[y, y[:30]]).warnings


def test_copies_are_found_among_rows_of_several_outputs():
    X, y = problem()
    Y = np.c_[y, y][np.r_[0:50, 0, 0]]
    Y[51, 0] = np.nextafter(Y[51, 0], 9)
    assert notes(fixed().fit(X[np.r_[0:50, 0, 0]], Y), "2 of the 52 rows duplicate")
    Y[50, 1] += 1  # one output that differs makes them repeated measurements
    assert notes(fixed().fit(X[np.r_[0:50, 0, 0]], Y), "Equal readings all count")


@every_method
@every_nudge
def test_different_values_at_one_point_are_left_out_together(method, nudge):
    X, y = problem(30)
    site = np.r_[0:30, 0:10]
    X, y = np.r_[X, nudge(X[:10])], np.r_[y, y[:10] + 0.1]
    result = fixed(method).tune(X, y)
    refits = [kriged(X[site != s], y[site != s], X[site == s], 3, 1e-3)[0] for s in site]
    assert notes(result, "left out together")
    assert gap(result.errors, y - refits) < 1e-4
    assert gap(result.model.predict(NEW), kriged(X, y, NEW, 3, 1e-3)) < 1e-4


@every_way
@every_nudge
def test_different_values_at_one_point_need_a_regularizer(way, nudge):
    X, y = problem()
    with pytest.raises(DataError, match=r"rows 7 and 50.*tikhonov"):
        tune(way, np.r_[X, nudge(X[7:8])], np.r_[y, y[7] + 0.1], regularizer="none")


@pytest.mark.parametrize("regularizer", ["qr", "greedy", {"name": "tikhonov", "lam": 1e-10}])
@pytest.mark.parametrize("nudge", [NUDGES["exact"], NUDGES["float32"]])
def test_different_values_at_one_point_never_give_a_wild_surface(regularizer, nudge):
    X, y = problem(noise=0)
    X, y = np.r_[X, nudge(X[:3])], np.r_[y, y[:3] + 0.05]
    model = rbftune.Tuner(regularizer=regularizer).tune(X, y).model
    assert gap(model.predict(NEW), truth(NEW)) < 0.3


@every_way
def test_heavy_replication_gives_the_noise_and_averages_it_out(way):
    X = np.repeat(problem(25)[0], 12 if "dense" in way else 8, axis=0)
    y = truth(X) + 0.2 * np.random.default_rng(1).standard_normal(len(X))
    result = tune(way, X, y, kernel="matern_c4", criterion="likelihood", anisotropy="none")
    assert miss(result.model.predict(X), truth(X)) < 0.12  # one reading misses by 0.25
    assert result.noise == pytest.approx(0.2, rel=0.25)
    assert result.score > 0.18


def test_more_replicates_than_a_sample_holds():
    X = np.repeat(np.linspace(0, 1, 8), 400)
    y = np.sin(4 * X) + 0.2 * np.random.default_rng(1).standard_normal(len(X))
    result = rbftune.tune(X, y, kernel="matern_c4")
    assert np.abs(result.model.predict(X) - np.sin(4 * X)).max() < 0.04  # four standard errors
    assert result.noise == pytest.approx(0.2, rel=0.25)


@every_method
@pytest.mark.parametrize("change", [0, 0.1])
def test_a_point_in_two_groups_is_left_out_with_either(method, change):
    X, y = problem(30)
    X, y, groups = np.r_[X, X[:1]], np.r_[y, y[0] + change], np.r_[np.arange(30) % 6, 3]
    errors = fixed(method).errors(X, y, groups=groups)
    for group in range(6):
        kept = groups != group
        kept[[0, 30]] = [False, False] if group in (0, 3) else [True, bool(change)]
        rows = np.flatnonzero(groups[: 31 if change else 30] == group)
        expected = y[rows] - kriged(X[kept], y[kept], X[rows], 3, 1e-3)
        np.testing.assert_allclose(errors[rows], expected, atol=1e-6)
    assert change or errors[30] == errors[0]


@every_method
def test_identical_rows_keep_their_least_sigma(method):
    X, y = problem(30)
    sigma, rows = np.linspace(1, 3, 30), np.r_[0:30, 0:10]
    model = fixed(method).fit(X[rows], y[rows], sigma=np.r_[5 * sigma[:10], sigma[10:], sigma[:10]])
    assert gap(model.predict(NEW), kriged(X, y, NEW, 3, 1e-3 * sigma**2 / np.mean(sigma**2))) < 1e-6


@every_method
def test_values_at_one_point_weigh_by_sigma(method):
    X, y = problem(30)
    X, y, sigma = np.r_[X, X[:10]], np.r_[y, y[:10] + 1], np.r_[np.ones(30), np.full(10, 7)]
    model = fixed(method).fit(X, y, sigma=sigma)
    assert gap(model.predict(NEW), kriged(X, y, NEW, 3, 1e-3 * sigma**2 / np.mean(sigma**2))) < 1e-6


@both_ways
@pytest.mark.parametrize("y", [[1, 1, 1], [1, 2, 3]])
def test_one_point_however_often_is_too_few(way, y):
    with pytest.raises(DataError, match="at least 2 distinct points"):
        tune(way, np.ones((3, 2)), y)


@both_ways
def test_groups_that_all_hold_the_same_points_are_refused_with_the_cause(way):
    X, y = problem(10)
    with pytest.raises(DataError, match="other groups repeat"):
        tune(way, np.r_[X, X], np.r_[y, y + 0.1], groups=np.repeat([2023, 2024], 10))


def test_errors_pair_with_rows_when_groups_mostly_share_their_points():
    X, y = problem(30)
    rows = np.r_[0:20, 5:30]
    result = fixed().tune(X[rows], y[rows] + 0.01 * (np.arange(45) > 19), groups=np.arange(45) > 19)
    expected = y[:20] - kriged(X[20:], y[20:] + 0.01, X[:20], 3, 1e-3)
    np.testing.assert_allclose(result.errors[:20], expected, atol=1e-8)
