import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rbftune import DataError, TooLargeError, Tuner, UnsupportedError
from rbftune._model import grids

X = pd.DataFrame(np.random.default_rng(0).random((30, 3)), columns=["a", "b", "c"])
Y = pd.DataFrame({"u": np.sin(X.a) + X.b * X.c, "v": X.a - X.b**2})
TUNER = Tuner(epsilon=1)
AXES = {"c": [0.9, 0.1], "a": np.linspace(0, 1, 5), "b": range(3)}


def test_each_value_lies_at_its_coordinates(monkeypatch):
    monkeypatch.setattr(grids, "_CHUNK", 7)
    model = TUNER.fit(X, Y)
    found = model.predict_grid(AXES, return_std=True)
    assert found.std_v.dims == ("c", "a", "b")
    assert list(found) == ["prediction_u", "prediction_v", "std_u", "std_v"]
    cells = found.to_dataframe()
    assert_allclose(
        cells, np.hstack(model.predict(cells.reset_index(), return_std=True)), atol=1e-9
    )
    assert_allclose(model.predict_grid(found.coords).prediction_v, found.prediction_v)


def test_a_number_holds_an_input_fixed_and_inputs_need_no_names():
    model = TUNER.fit(X.to_numpy(), Y.u)
    found = model.predict_grid({"x1": 0.5, "x2": [0.1, 0.2], "x3": 0.3})
    assert (list(found), found.x1.item()) == (["prediction"], 0.5)
    assert_allclose(found.prediction, model.predict([[0.5, 0.1, 0.3], [0.5, 0.2, 0.3]]))


@pytest.mark.parametrize(
    ("coords", "message"),
    [
        ({"a": [1], "b": [1]}, "each of 'a', 'b' and 'c'"),
        (AXES | {"d": [1]}, "and 'd'"),
        ([[1], [1], [1]], "as a dict"),
        (AXES | {"a": np.ones((2, 2))}, "not a mesh"),
        (AXES | {"a": []}, "'a' has shape"),
        (AXES | {"a": [0, np.nan]}, "'a' has NaN"),
        (AXES | {"a": np.ma.array([0, 1], mask=[0, 1])}, "masked"),
    ],
)
def test_wrong_axes(coords, message):
    with pytest.raises(DataError, match=message):
        TUNER.fit(X, Y).predict_grid(coords)


def test_a_grid_past_the_memory():
    with pytest.raises(TooLargeError, match="shorter axes"):
        TUNER.fit(X, Y).predict_grid(dict.fromkeys("abc", np.arange(10**5)))


def test_without_xarray(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(UnsupportedError, match=r"rbftune\[geo\]"):
        TUNER.fit(X, Y).predict_grid(AXES)
