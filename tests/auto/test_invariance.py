"""A choice that changes nothing must change nothing, and more data must not hurt."""

import numpy as np
from fields import rmse
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import rbftune

few = settings(max_examples=settings.default.max_examples // 8)
DEFAULTS = {"search": "adaptive", "inverse": "exact", "criterion": "likelihood"}
DEFAULTS |= {"regularizer": {"name": "tikhonov", "lam": "auto"}, "outliers": "confine"}


def draw(seed, dim, layout, rows):
    """Noisy values of a few random waves, with new points and the truth there."""
    rng = np.random.default_rng(seed)
    waves, phases = rng.normal(0, 3 / dim**0.5, (dim, 5)), rng.uniform(0, 7, 5)
    new, X = np.split(rng.random((300 + rows, dim)), [300])
    if layout == "lines" and dim > 1:
        X[:, 0] = np.arange(rows) % 7 / 6 + 0.02 * np.sin(9 * X[:, 1])
    if layout == "clusters":
        X = X[np.arange(rows) % 15] + rng.normal(0, 0.01, X.shape)
    y, truth = (np.cos(points @ waves + phases).sum(axis=1) for points in (X, new))
    return X, y + rng.normal(0, 0.1, rows), new, truth


seeds, dims = st.integers(0, 10**6), st.integers(1, 5)
layouts = st.sampled_from(["random", "lines", "clusters"])
problems = st.builds(draw, seeds, dims, layouts, st.integers(30, 90))
powers = st.floats(-6, 6).map(lambda power: 10**power)


def answer(X, y, new, **options):
    result = rbftune.tune(X, y, **options)
    return *result.model.predict(new, return_std=True), result.score


def assert_alike(one, other):
    """To a small part of the error, since a search stops near its optimum and not on it."""
    (values, std, score), (other_values, other_std, other_score) = one, other
    assert rmse((values - other_values) / std) < 0.02
    assert rmse(np.log(std / other_std)) < 0.05
    assert abs(np.log(score / other_score)) < 0.05


@few
@given(problems, seeds)
def test_the_order_of_the_rows_plays_no_part(problem, seed):
    X, y, new, _ = problem
    order = np.random.default_rng(seed).permutation(len(X))
    assert_alike(answer(X, y, new), answer(X[order], y[order], new))


@few
@given(problems, powers, powers)
def test_units_play_no_part(problem, length, size):
    X, y, new, _ = problem
    scaled = answer(length * X, size * y, length * new)
    assert_alike(answer(X, y, new), [each / size for each in scaled])


@few
@given(problems, st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_offsets_play_no_part(problem, origin, zero):
    X, y, new, _ = problem
    values, std, score = answer(X + origin, y + zero, new + origin)
    assert_alike(answer(X, y, new), (values - zero, std, score))


@few
@given(problems, st.floats(-1e3, 1e3), st.booleans())
def test_a_constant_column_plays_no_part(problem, value, first):
    X, y, new, _ = problem
    wider, wider_new = (np.insert(P, 0 if first else P.shape[1], value, axis=1) for P in (X, new))
    assert_alike(answer(X, y, new), answer(wider, y, wider_new))


@few
@given(problems, st.sets(st.sampled_from(sorted(DEFAULTS)), min_size=1))
def test_naming_defaults_changes_nothing(problem, names):
    named = answer(*problem[:3], **{name: DEFAULTS[name] for name in names})
    assert_array_equal(np.hstack(answer(*problem[:3])), np.hstack(named))


@few
@given(seeds, dims, st.integers(25, 50))
def test_four_times_the_rows_do_not_hurt(seed, dim, rows):
    X, y, new, truth = draw(seed, dim, "random", 4 * rows)
    less, more = (rmse(answer(X[:n], y[:n], new)[0] - truth) for n in (rows, 4 * rows))
    assert more < 1.2 * less  # a few rows can be lucky in their noise


@few
@given(seeds, st.sampled_from([15, 30, 200]))
def test_one_more_idle_column_does_not_hurt(seed, columns):
    X, y, new, truth = draw(seed, 2, "random", 60)
    idle, new_idle = np.split(np.random.default_rng(seed + 1).random((360, columns - 1)), [60])
    X, new = np.c_[X, idle], np.c_[new, new_idle]
    less, more = (rmse(answer(X[:, :d], y, new[:, :d])[0] - truth) for d in (columns, columns + 1))
    assert more < 1.3 * less


def test_an_input_that_acts_only_as_a_factor_is_found_among_many():
    X, new = np.split(np.random.default_rng(0).random((450, 20)), [150])
    y, truth = (np.sin(5 * each[:, 0]) * each[:, 1] for each in (X, new))
    assert np.abs(rbftune.tune(X, y).model.predict(new) - truth).max() < 0.01
