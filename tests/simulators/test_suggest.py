"""Where to run next."""

import mpmath
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist
from scipy.stats import norm
from simulators.functions import design, error

import rbftune
from rbftune import Tuner
from rbftune._model.improvement import log_excess

UNIT = [(0, 1)] * 2
TUNER = Tuner(kernel="matern_c4", epsilon=4, degree=0)


def ripples(X):
    return np.sin(8 * X[:, 0]) * np.cos(6 * X[:, 1]) + X[:, 0]


X = design(15, 2)
MODEL = TUNER.fit(X, ripples(X))


def test_exploring_takes_the_largest_drop_that_real_refits_show():
    pool, runs = design(25, 2, seed=3), X
    for place in MODEL.suggest(3, candidates=pool):
        new = pool[cdist(pool, runs).min(axis=1) > 0]
        fits = (TUNER.fit(np.r_[runs, [x]], np.arange(len(runs) + 1.0)) for x in new)
        left = [np.sum(fit.power_function(pool) ** 2) for fit in fits]
        assert_array_equal(place, new[np.argmin(left)])
        runs = np.r_[runs, [place]]


@pytest.mark.parametrize("goal", ["min", "max"])
def test_an_optimum_takes_the_largest_expected_improvement(goal):
    def improvement(points):
        mean, std = MODEL.predict(points, return_std=True, include_noise=False)
        gain = mean - ripples(X).max() if goal == "max" else ripples(X).min() - mean
        return gain * norm.cdf(gain / std) + std * norm.pdf(gain / std)

    pool = design(5000, 2, seed=1)
    assert_array_equal(MODEL.suggest(1, goal, candidates=pool)[0], pool[improvement(pool).argmax()])
    assert improvement(MODEL.suggest(1, goal, bounds=UNIT))[0] >= improvement(pool).max()


def test_the_log_improvement_holds_far_out():
    z = np.array([3, 0, -0.99, -1.01, -8, -50, -3000.0])
    with mpmath.workdps(50):
        expected = [float(mpmath.log(mpmath.npdf(x) + x * mpmath.ncdf(x))) for x in z.tolist()]
    assert_allclose(log_excess(z), expected, rtol=1e-9)


def test_exploring_beats_a_latin_hypercube():
    runs, result = X, None
    for _ in range(3):
        result = rbftune.tune(runs, ripples(runs), start=result)
        runs = np.r_[runs, result.model.suggest(12, bounds=UNIT)]
    chosen, plain = (rbftune.tune(own, ripples(own)).model for own in (runs, design(51, 2)))
    assert error(chosen, ripples, 2) < 0.8 * error(plain, ripples, 2)


def test_a_loop_finds_the_minimum_and_never_repeats_a_run():
    def bowl(X):
        return np.square(X - [0.3, 1.2]).sum(axis=1)  # least on a side of the box

    runs, result = X[:8], None
    for _ in range(4):
        result = rbftune.tune(runs, bowl(runs), start=result)
        runs = np.r_[runs, result.model.suggest(3, "min", bounds=UNIT)]
    assert bowl(runs).min() < 0.0401
    assert pdist(runs).min() > 5e-5
    assert ((runs >= 0) & (runs <= 1)).all()


def test_a_suspect_row_may_be_the_peak():
    points = design(60, 2)
    y = points[:, 0] + 9 * (np.arange(60) == points[:, 0].argsort()[10])
    result = rbftune.tune(points, y)
    assert len(result.outliers) == 1
    assert cdist(result.model.suggest(1, "max"), points[result.outliers]) < 0.1


@pytest.mark.parametrize("goal", ["explore", "max"])
def test_labels_bounds_and_frames(goal):
    table = pd.DataFrame({"x": X[:, 0], "mesh": ["fine", "coarse", "coarse"] * 5, "y": X[:, 1]})
    model = rbftune.tune(table, ripples(X) + (table.mesh == "fine")).model
    found = model.suggest(4, goal, bounds={"mesh": "fine", "x": (0.2, 0.4), "y": 0.5})
    assert found[:, 1:].tolist() == [["fine", 0.5]] * 4
    assert all(0.2 <= x <= 0.4 for x in found[:, 0])
    assert model.predict(model.suggest(4, goal, bounds=[(0, 1), (None, None), (0, 1)])).shape == (
        4,
    )
    pool = pd.concat([table, *[table.assign(x=table.x / 2)] * 2]).assign(name=np.arange(45))
    chosen = model.suggest(15, goal, candidates=pool.set_index(pool.name + 100))
    assert sorted(chosen.index) == [*range(115, 130)]
    assert isinstance(model.suggest(2, goal, candidates=pl.from_pandas(pool)), pl.DataFrame)
    with pytest.raises(rbftune.DataError, match=r"15 place.* not been measured, and 16"):
        model.suggest(16, goal, candidates=pool)


@pytest.mark.parametrize("more", [{"method": "patches"}, {"coordinates": "lonlat"}])
def test_a_map_is_sampled_in_its_hole(more):
    points = design(400, 2) * 10 + [175, 0]
    points = points[np.linalg.norm(points - [181, 4], axis=1) > 2]
    model = Tuner(epsilon=0.3, degree=0, **more).fit(points, np.c_[np.sin(points), points[:, 0]])
    assert np.linalg.norm(model.suggest()[0] - [181, 4]) < 1.2


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ({"count": 0}, "count must be"),
        ({"goal": "minimum"}, "Did you mean 'min'"),
        ({"bounds": [0, 1]}, r"bounds must be \(2, 2\)"),
        ({"bounds": [(0, 1), (1, 0)]}, "a low and a high number.* x2"),
        ({"bounds": {"x3": 1}}, "no input"),
        ({"count": 2, "bounds": {"x1": 0, "x2": 0}}, "hold 1 place"),
        ({"candidates": np.zeros((0, 2))}, "hold 0 place"),
    ],
)
def test_refusals(how, said):
    with pytest.raises(rbftune.RbfTuneError, match=said):
        MODEL.suggest(**how)


def test_an_optimum_needs_one_output():
    with pytest.raises(rbftune.UnsupportedError, match=r"model\[key\]"):
        TUNER.fit(X, X).suggest(goal="min")


def test_only_runs_in_the_region_are_to_be_beaten():
    points = design(60, 2)
    y = np.square(points - 0.75).sum(axis=1) - 6 * (0.75 - points[:, 0]) ** 4  # least at the left
    model = Tuner(kernel="matern_c4", degree=0).tune(points, y).model
    assert cdist(model.suggest(1, "min", bounds=[(0.6, 1), (0.5, 1)]), [[0.75, 0.75]]) < 0.15


def test_bounds_may_be_a_frame():
    model = TUNER.fit(pd.DataFrame(X, columns=["a", "b"]), ripples(X))
    bounds = pd.DataFrame({"b": [0.5, 1], "a": [0, 0.2]})
    for given in (bounds, bounds.T):
        assert_array_equal(model.suggest(bounds=given), model.suggest(bounds=[(0, 0.2), (0.5, 1)]))
