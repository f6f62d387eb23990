"""The tuner's settings, and the contracts of its calls."""

import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from random_problems import example, seeds
from slow_reference import KERNELS

from rbftune import SettingsError, TooLargeError, Tuner

AUTO = {"name": "tikhonov", "lam": "auto"}
PROBLEM = example()

positive, counts = st.floats(1e-300, 1e300), st.integers(2, 10**6)
fractions = st.floats(0, 1, exclude_min=True, exclude_max=True)
bounds = {"low": st.floats(1e-9, 1), "high": st.floats(1.5, 1e9)}


def part(*names, **settings):
    return st.fixed_dictionaries({"name": st.sampled_from(names)}, optional=settings)


all_settings = st.fixed_dictionaries(
    {
        "kernel": st.sampled_from(KERNELS),
        "regularizer": part("none")
        | part("qr", tol=fractions)
        | part("tikhonov", lam=positive | st.just("auto"))
        | part("greedy", tol=fractions, max_centers=counts),
        "inverse": part("exact")
        | part("sera", ratio=fractions, seed=seeds, repeats=counts)
        | part("sera", size=counts, seed=st.integers(0, 2**64)),
        "cv": part("loocv") | part("era", "naive", p=counts) | part("era", k=counts, seed=seeds),
        "search": part("adaptive", **bounds)
        | part("grid", count=counts, log=st.booleans(), **bounds)
        | part("grid", values=st.lists(positive, min_size=1)),
        "criterion": part("rmse", "l2", "mae", "max", "likelihood"),
        "epsilon": st.none()
        | positive
        | st.lists(positive, min_size=1)
        | st.floats(-9, 9).map(lambda shear: [[1.0, shear], [0.0, 2.0]]),
        "degree": st.none() | st.integers(2, 5),
        "anisotropy": st.sampled_from(["none", "axes", "full"]),
        "method": st.sampled_from(["dense", "patches", "subset"]),
    }
)


@given(all_settings)
def test_settings_survive_json(settings):
    tuner = Tuner(**settings)
    text = tuner.model_dump_json()
    assert Tuner.model_validate_json(text) == tuner
    assert hash(Tuner.model_validate_json(text)) == hash(tuner)
    written = json.loads(text)
    for argument, value in (settings | {"kernel": {"name": settings["kernel"]}}).items():
        if isinstance(value, dict):
            assert {key: written[argument][key] for key in value} == value
        else:
            assert written[argument] == value


def test_the_defaults():
    written = Tuner().model_dump()
    names = [value["name"] for value in written.values() if isinstance(value, dict)]
    assert names == ["matern_c2", "none", "exact", "loocv", "adaptive", "rmse", "identity"]


def test_settings_are_frozen():
    tuner = Tuner(cv="era")
    for owner, setting in ((tuner, "degree"), (tuner.cv, "p")):
        with pytest.raises(ValueError, match="frozen"):
            setattr(owner, setting, 3)


@pytest.mark.parametrize(
    ("settings", "nearest"),
    [
        ({"kernel": "gausian"}, "gaussian"),
        ({"kernel": "Matern_C4"}, "matern_c4"),
        ({"regularizer": "tikonov"}, "tikhonov"),
        ({"inverse": "serra"}, "sera"),
        ({"cv": "loo"}, "loocv"),
        ({"search": "gird"}, "grid"),
        ({"criterion": "rms"}, "rmse"),
        ({"regulariser": "qr"}, "regularizer"),
        ({"regularizer": {"name": "tikhonov", "lambda": 1}}, "lam"),
        ({"regularizer": {"name": "greedy", "max_centres": 5}}, "max_centers"),
    ],
)
def test_an_unknown_name_gets_the_nearest_known_one(settings, nearest):
    with pytest.raises(ValueError, match=f"Did you mean '{nearest}'"):
        Tuner(**settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epsilon": 0}, "positive number"),
        ({"epsilon": np.nan}, "positive number"),
        ({"epsilon": True}, "positive number"),
        ({"epsilon": [1, -1]}, "positive number"),
        ({"epsilon": [[1, 2], [2, 4]]}, "invertible"),
        ({"degree": -2}, "greater than or equal to -1"),
        ({"cv": {"p": 3}}, "name"),
        ({"cv": {"name": "era", "p": 2, "k": 3}}, "not both"),
        ({"cv": {"name": "era", "p": 0}}, "greater than or equal to 1"),
        ({"inverse": {"name": "sera", "ratio": 1.5}}, "less than or equal to 1"),
        ({"inverse": {"name": "sera", "ratio": 0.5, "size": 3}}, "not both"),
        ({"regularizer": {"name": "tikhonov", "lam": -1}}, "at least 0"),
        ({"regularizer": {"name": "qr", "tol": 1}}, "less than 1"),
        ({"search": {"name": "adaptive", "low": 2, "high": 1}}, "less than high"),
        ({"search": {"name": "grid", "values": [1], "low": 1}}, "either values"),
        ({"search": {"name": "grid", "values": []}}, "at least 1"),
    ],
    ids=str,
)
def test_a_wrong_setting_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        Tuner(**settings)


@pytest.mark.parametrize("call", ["fit", "errors"])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "epsilon is still to be tuned"),
        ({"epsilon": 1, "regularizer": AUTO}, "lam is still to be tuned"),
        ({"epsilon": [1, 2, 3]}, "3 axes, but X has 2"),
    ],
)
def test_fit_and_errors_need_every_parameter(call, settings, message):
    with pytest.raises(SettingsError, match=message):
        getattr(Tuner(**settings), call)(PROBLEM.X, PROBLEM.y)


def test_greedy_needs_y_for_its_inverse():
    with pytest.raises(SettingsError, match="Pass y"):
        Tuner(regularizer="greedy").inverse_matrix(PROBLEM.X, 3.0)


@pytest.mark.parametrize("anisotropy", ["none", "axes", "full"])
def test_the_results_tuner_reproduces_the_result(anisotropy):
    X, y = PROBLEM.X.copy(), PROBLEM.y.copy()
    result = Tuner(regularizer=AUTO, anisotropy=anisotropy, cv="era").tune(X, y)
    assert np.shape(result.epsilon) == {"none": (), "axes": (2,), "full": (2, 2)}[anisotropy]
    again = Tuner.model_validate_json(result.tuner.model_dump_json())
    assert_allclose(again.errors(X, y), result.errors, atol=1e-9)
    assert_allclose(again.fit(X, y).predict(X / 2), result.model.predict(X / 2), atol=1e-9)
    assert_array_equal(X, PROBLEM.X)
    assert_array_equal(y, PROBLEM.y)


def test_a_vector_is_one_column_of_points():
    problem = example(15, dim=1)
    model = Tuner(**problem.settings()).fit(problem.X[:, 0], problem.y)
    assert_allclose(model.predict([0.1, 0.2]), problem.predict(np.array([[0.1], [0.2]])))


@pytest.mark.parametrize(
    ("call", "settings"),
    [
        ("tune", {}),
        ("tune", {"inverse": {"name": "sera", "size": 5}}),
        ("fit", {"regularizer": "qr"}),
        ("errors", {}),
        ("errors", {"inverse": "sera"}),
        ("inverse_matrix", {}),
    ],
    ids=str,
)
def test_work_that_cannot_fit_is_refused_before_it_allocates(call, settings, monkeypatch):
    monkeypatch.setattr("rbftune._base.memory.available_bytes", lambda: 10**8)
    n = 6000
    X = np.random.default_rng(0).random((n, 2))
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=r"needs .* GB of memory, and 0.1 GB is available"):
            getattr(Tuner(epsilon=3, **settings), call)(X, y=X[:, 0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n / 50


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_repeats_the_best_trial_on_the_brink_of_singularity(seed):
    X = np.random.default_rng(seed).uniform(-1, 1, (25, 1))
    y, tuner = np.sin(3 * X[:, 0]) * np.cos(X[:, 0]), Tuner(kernel="gaussian")
    result = tuner.tune(X, y)
    solved = [trial for trial in result.trials if trial.score is not None]
    assert len(solved) < len(result.trials)
    assert result.score == min(trial.score for trial in solved)
    for trial in solved:
        assert tuner.criterion.loss(tuner.errors(X, y, trial.epsilon)) == trial.score


def test_a_narrow_range_is_not_blamed_on_the_data():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, (100, 2))
    clean = np.sin(3 * X[:, 0])
    noisy = clean + rng.normal(0, 0.2, 100)

    def said(y, **bounds):
        tuner = Tuner(epsilon=1, regularizer=AUTO, search={"name": "grid", "log": True, **bounds})
        return " ".join(tuner.tune(X, y).warnings)

    assert said(noisy, low=1, high=9).endswith("a wider range may score better.")
    assert said(noisy, low=1e-9, high=1e-7).endswith("a wider range may score better.")
    assert "free of noise" in said(clean, count=4)


def test_a_copy_with_changes_is_validated():
    assert Tuner().model_copy(update={"kernel": "gaussian"}) == Tuner(kernel="gaussian")
    with pytest.raises(ValueError, match="epsilon must be"):
        Tuner().model_copy(update={"epsilon": -1})
