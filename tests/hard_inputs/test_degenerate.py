"""Data with too little in them, and searches that cannot end well."""

import tracemalloc

import numpy as np
import pytest
from hard_inputs.cases import (
    NEW,
    both_ways,
    every_method,
    every_way,
    gap,
    miss,
    notes,
    plain,
    problem,
    says,
    truth,
    tune,
)

import rbftune
from rbftune import DataError, TooLargeError, Tuner, UnsolvableError


@every_way
@pytest.mark.parametrize("level", [0, 0.1, -5e6])
def test_constant_values_give_that_constant(way, level):
    result = tune(way, problem(30)[0], np.full(30, level))
    values, std = result.model.predict(5 * NEW, return_std=True)
    np.testing.assert_allclose(values, level, rtol=1e-12)
    assert max(result.score, result.noise, std.max()) <= 1e-12 * abs(level)
    assert says(result, "y is constant")
    assert not says(result, "edge")
    assert not says(result, "mean would predict as well")


@every_way
@pytest.mark.parametrize("level", [0, 0.1])
def test_a_constant_output_leaves_the_other_alone(way, level):
    X, y = problem()
    result = tune(way, X, np.c_[np.full(50, level), y])
    values = result.model.predict(NEW)
    np.testing.assert_allclose(values[:, 0], level, rtol=1e-12)
    assert gap(values[:, 1], plain(way).model.predict(NEW)) < 1e-3
    assert notes(result, "output 0 is constant")


@every_way
def test_values_that_are_zero_over_half_of_the_region(way):
    X = problem(120)[0]
    model = tune(way, X, np.maximum(X[:, 0] - 0.5, 0)).model
    assert miss(model.predict(NEW), np.maximum(NEW[:, 0] - 0.5, 0)) < 0.05


@every_way
@pytest.mark.parametrize(("n", "d"), [(2, 1), (2, 3), (3, 1), (3, 2), (4, 3)])
def test_a_handful_of_points_give_a_tame_model(way, n, d):
    X, y = np.random.default_rng(n + d).random((n, d)), np.array([10.0, 12, 11, 13])[:n]
    result = tune(way, X, y)
    values, std = result.model.predict(np.r_[X, [X.mean(axis=0)]], return_std=True)
    assert y.min() - 0.5 < values.min() <= values.max() < y.max() + 0.5
    assert np.isfinite(std).all()
    assert "CV error" in repr(result)
    if n == 2:  # each point is predicted by the other
        np.testing.assert_allclose(result.errors, [-2, 2])


@every_way
def test_too_few_points_for_the_tail_say_how_many_are_needed(way):
    with pytest.raises(DataError, match="at least 4 distinct points"):
        tune(way, [[0, 0], [1, 2]], [1, 2], degree=1)


@pytest.mark.parametrize(
    "way", ["composed-dense", "composed-subset", "automatic-dense", "automatic-subset"]
)
def test_more_columns_than_rows(way):
    generator = np.random.default_rng(0)
    X, y = problem(25, noise=0)
    spectra = generator.standard_normal((2, 40))
    model = tune(way, X @ spectra, y).model
    assert miss(model.predict(NEW @ spectra), truth(NEW)) < 0.2


@every_way
@pytest.mark.parametrize("direction", [(1, 0), (0.6, 0.8)])
@pytest.mark.parametrize("origin", [0, 5e6])
def test_points_on_a_line_cut_the_tail_to_its_rank(way, direction, origin):
    t, between = np.linspace(0, 1, 30), np.linspace(0.05, 0.95, 17)
    result = tune(way, origin + np.outer(t, direction), np.sin(4 * t), kernel="cubic", degree=1)
    ignored = 0 in direction and np.ndim(result.epsilon) > 0
    assert notes(result, "is constant") if ignored else says(result, "2 of 3 terms")
    on_line = origin + np.outer(between, direction)
    assert gap(result.model.predict(on_line), np.sin(4 * between)) < 0.01
    assert gap(result.model.predict(on_line + np.array([0, 0.01])), np.sin(4 * between)) < 0.2


@both_ways
@pytest.mark.parametrize("digits", [4, 6])
def test_a_line_with_rounded_coordinates_is_never_silently_wild(way, digits):
    t = np.linspace(0, 1, 30)
    X = np.outer(t, [np.cos(1), np.sin(1)]).round(digits)
    y = np.sin(4 * t) + 0.01 * np.random.default_rng(0).standard_normal(30)
    result = tune(way, X, y, kernel="cubic", degree=1)
    assert says(result, "line")


@pytest.mark.parametrize("way", ["composed-patches", "automatic-patches"])
@pytest.mark.parametrize("digits", [15, 5])
def test_survey_lines_give_no_wild_value_between_them(way, digits):
    along, line = (
        grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, 200), np.linspace(0, 1, 6))
    )
    turn = np.array([[np.cos(1), np.sin(1)], [-np.sin(1), np.cos(1)]])
    X = np.c_[along, line]
    y = truth(X) + 0.01 * np.random.default_rng(0).standard_normal(len(X))
    model = tune(
        way, (X @ turn).round(digits), y, kernel="cubic", anisotropy="none", degree=1
    ).model
    # Taking the nearest line's value would miss by up to 0.3, or 0.4 of the spread.
    assert gap(model.predict(NEW @ turn), truth(NEW)) < 0.4


@every_way
@pytest.mark.parametrize(
    ("search", "edge", "epsilon"),
    [
        ({"name": "adaptive", "low": 30, "high": 60}, "lower", 30),
        ({"name": "grid", "values": [30, 40, 60]}, "lower", 30),
        ({"name": "adaptive", "low": 0.01, "high": 0.05}, "upper", 0.05),
    ],
)
def test_a_best_epsilon_on_the_edge_is_reported(way, search, edge, epsilon):
    ridge = {"name": "tikhonov", "lam": 1e-3}
    result = tune(
        way, *problem(), search=search, regularizer=ridge, kernel="gaussian", anisotropy="none"
    )
    assert result.epsilon == pytest.approx(epsilon)
    assert says(result, f"{edge} edge")


@every_way
def test_an_error_above_the_spread_is_reported(way):
    X, y = problem()[0], np.random.default_rng(1).standard_normal(50)  # not X's seed
    result = tune(way, X, y, regularizer="none", epsilon=2)
    assert result.score > y.std()
    assert says(result, "mean would predict as well")
    assert not says(plain(way), "mean would predict as well")


@pytest.mark.parametrize(
    "way", ["composed-dense", "composed-patches", "automatic-dense", "automatic-patches"]
)
def test_nothing_solvable_suggests_a_regularizer(way):
    search = {"name": "grid", "values": [1e-4, 1e-3]}
    with pytest.raises(UnsolvableError, match="tikhonov"):
        tune(way, *problem(), kernel="gaussian", regularizer="none", search=search)


@every_method
@pytest.mark.parametrize("noise", [0.03, 0.3])
def test_noise_is_smoothed_and_reported(method, noise):
    X, y = problem(150, noise)
    result = rbftune.tune(X, y, method=method)
    assert result.noise == pytest.approx(noise, rel=0.2)
    assert np.std(result.model.predict(X) - truth(X)) < 0.6 * noise


@pytest.mark.parametrize("call", ["tune", "fit", "errors"])
def test_a_dense_matrix_beyond_memory_is_refused_before_allocating(call):
    X = np.arange(1e6)
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=r"needs [\d,.]+ GB.*patches.*subset"):
            getattr(Tuner(epsilon=1), call)(X, X)
        assert tracemalloc.get_traced_memory()[1] < 40 * X.nbytes
    finally:
        tracemalloc.stop()
