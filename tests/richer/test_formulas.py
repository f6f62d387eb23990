"""Each richer part, alone and together, against textbook kriging and real refits."""

import pickle
from unittest import mock

import numpy as np
import pytest
from fields import central_differences
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from richer.textbook import FEATURES, Rich, rich

import rbftune
from rbftune import Tuner

FEWER = settings(max_examples=settings.default.max_examples // 2)
UNGUARDED = np.array([1e8, 1e9])  # as the textbook's way back from a transform is


def inner_points(problem):
    rows = problem.draw(12, np.random.default_rng(1))
    rows[:, 1:3] = 0.3 + 0.4 * rows[:, 1:3]
    return rows


@mock.patch.multiple("rbftune.transforms._link", _NEAR=UNGUARDED, _FAR=UNGUARDED)
@given(rich, st.sampled_from([1, 3]), st.sampled_from(["dense", "patches"]))
def test_errors_and_predictions_are_those_of_real_refits(problem, size, method):
    groups, new = np.arange(problem.n) // size, inner_points(problem)
    tuner = Tuner(**problem.settings(), method=method)
    result = tuner.tune(problem.X, problem.y, groups=groups, sigma=problem.sigma)
    errors, back = problem.refits(groups)
    close = {"atol": 1e-7 * np.ptp(problem.y) if problem.has("log") else 1e-8, "rtol": 0}
    assert_allclose(result.errors, errors, **close)
    assert_allclose(
        tuner.errors(problem.X, problem.y, groups=groups, sigma=problem.sigma),
        result.errors,
        atol=1e-10,
    )
    expected = back(problem.fitted(slice(None), new), new)
    assert_allclose(result.model.predict(new[:, problem.used]), expected, **close)


@FEWER
@given(rich)
def test_a_full_sketch_and_the_naive_scheme_equal_era(problem):
    def errors(**parts):
        cv = {"cv": {"name": "era", "p": 3}}
        return Tuner(**problem.settings(), **cv | parts).errors(problem.X, problem.y)

    assert_allclose(errors(inverse={"name": "sera", "ratio": 1}), errors(), atol=1e-6)
    assert_allclose(errors(cv={"name": "naive", "p": 3}), errors(), atol=1e-8)


class Slopes(rbftune.Search):
    """Compares the objective's gradient with differences, at one place."""

    name = "slopes_at_one_place"

    def run(self, objective):
        own = objective.parameters
        shares = np.random.default_rng(0).uniform(0.55, 0.7, len(own))
        ends = np.array([(p.encode(p.low), p.encode(p.high)) for p in own])
        place = ends[:, 0] + shares * np.diff(ends)[:, 0]

        def values(position):
            return [p.decode(x) for p, x in zip(own, position, strict=True)]

        steps = 1e-4 * np.eye(len(own))
        expected = [
            (objective(values(place + h)) - objective(values(place - h))) / 2e-4 for h in steps
        ]
        objective._slope = None  # so that each must have a formula
        found = objective.with_gradient(values(place))[1]
        assert_allclose(found, expected, atol=2e-5 * np.abs(expected).max())


@FEWER
@given(rich, st.sampled_from(["rmse", "likelihood"]), st.sampled_from(["none", "axes", "full"]))
def test_every_parameter_has_a_right_gradient(problem, criterion, anisotropy):
    free = {
        "epsilon": None,
        "similarity": None,
        "degree": 0,
        "regularizer": {"name": "tikhonov", "lam": "auto"},
    }
    free |= {"warp": "axes"} if problem.has("warp") else {}
    free |= {"kernel": "matern_c4+matern_c0_product"} if problem.has("sum") else {}
    free |= {"transform": "box_cox"} if problem.has("log") and criterion == "likelihood" else {}
    own = problem.settings() | free
    Tuner(**own, search=Slopes(), criterion=criterion, anisotropy=anisotropy).tune(
        problem.X, problem.y
    )


@pytest.mark.parametrize("method", ["dense", "patches", "subset"])
@pytest.mark.parametrize("features", [*([each] for each in FEATURES), FEATURES], ids="+".join)
def test_slopes_files_and_the_filled_tuner(features, method, tmp_path):
    problem = Rich(frozenset(features), outputs=2, degree=1, n=150)
    new = problem.draw(20, np.random.default_rng(1))[:, problem.used]
    result = Tuner(**problem.settings(), method=method, calibration="local").tune(
        problem.X, problem.y
    )
    model, expected = result.model, result.model.predict(new, return_std=True)
    assert (
        result.score < 0.2 * problem.y.std()
        or not problem.has("drift")
        or not problem.has("categories")
    )

    numbers = len(problem.used) - problem.has("categories")

    class OnNumbers:
        def predict(self, X):
            return model.predict(np.c_[X, new[:, numbers:]])

    slopes = central_differences(OnNumbers(), new[:, :numbers], 1e-6)
    assert_allclose(model.gradient(new)[:, :, :numbers], slopes, atol=1e-5)

    model.save(tmp_path / "model")
    again = Tuner.model_validate_json(result.tuner.model_dump_json()).fit(problem.X, problem.y)
    for other in (rbftune.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)), again):
        assert_allclose(other.predict(new, return_std=True), expected, rtol=1e-9)
    assert all(np.isfinite(model.interval(new)).ravel())
    assert str(result)
