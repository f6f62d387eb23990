"""The points that a model is asked about."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hard_inputs.cases import NEW, every_method, fixed, gap, problem

from rbftune import DataError


@pytest.fixture(scope="module")
def model():
    X, y = problem()
    return fixed().fit(pd.DataFrame(X, columns=["east", "north"]), y)


@pytest.mark.parametrize("call", ["predict", "gradient"])
@pytest.mark.parametrize(
    ("X", "message"),
    [
        (np.ones((4, 3)), "takes 2 columns, but X has 3"),
        ([0.5, 0.5], r"pass \[point\]"),
        ([[0, 0], [0, np.nan]], "NaN in row 1"),
        ([[0, 0], [np.inf, 0]], "infinite values in row 1"),
        (pd.DataFrame(NEW, columns=["east", "nort"]), "no column named 'north'"),
        (pd.DataFrame(NEW, columns=["north", 0]), "no column named 'east'"),
        (pd.DataFrame(NEW, columns=["north", "north"]), "no column named 'east'"),
        (pd.DataFrame(np.ones((2, 3)), columns=["east", "north", "east"]), "several.*'east'"),
    ],
)
def test_bad_points_are_refused(model, call, X, message):
    with pytest.raises(DataError, match=message):
        getattr(model, call)(X)


@pytest.mark.parametrize("other", [{}, {"site": "a"}, {0: np.nan}])
def test_named_columns_are_matched_by_name(model, other):
    frame = pd.DataFrame({"north": NEW[:, 1], **other, "east": NEW[:, 0]})
    assert gap(model.predict(frame), model.predict(NEW)) < 1e-12
    assert gap(model.gradient(frame), model.gradient(NEW)) < 1e-12


def test_a_frame_without_names_is_taken_by_position(model):
    assert gap(model.predict(pd.DataFrame(NEW)), model.predict(NEW)) < 1e-12


@every_method
def test_no_points_give_no_values(method):
    model = fixed(method).fit(*problem())
    values, std = model.predict(np.empty((0, 2)), return_std=True)
    assert values.shape == std.shape == (0,)
    assert model.gradient(np.empty((0, 2))).shape == (0, 2)


@every_method
@pytest.mark.parametrize("far", [1e3, 1e30, 1e149])
def test_far_from_the_data_a_decaying_kernel_gives_its_constant(method, far):
    X, y = problem()
    values, std = fixed(method).fit(X, y).predict([[far, 0], [-far, far]], return_std=True)
    np.testing.assert_allclose(values, fixed().fit(X, y).predict([[100, 100]])[0], atol=1e-6)
    assert (std > y.std() / 2).all()


@every_method
def test_memory_for_predictions_grows_with_the_answer_alone(method):
    model, peaks = fixed(method).fit(*problem(20)), []
    X = np.random.default_rng(0).random((2**20, 2))
    for count in (2**19, 2**20):  # whole chunks, so that the scratch arrays are the same
        tracemalloc.start()
        try:
            values = model.predict(X[:count])
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] - peaks[0] < 1.1 * 8 * 2**19  # the kernel's values would take 20 × 8 a point
    assert gap(values[-50:], model.predict(X[-50:])) < 1e-9
