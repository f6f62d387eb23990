import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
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


@pytest.fixture(scope="module")
def richer():
    tuner = Tuner(epsilon=1, drift="c", warp=(2, -1), transform="log", similarity=(0.5, 1))
    return tuner.fit(X.assign(soil=["clay", "sand"] * 15), 1 + Y.u)


PLANE = {"b": [0.2, 0.5, 0.9], "a": [0.1, 0.6]}
HEIGHT = xr.DataArray([[0.1, 0.2, np.nan], [0.4, 0.5, 0.6]], PLANE, ("a", "b"))


@pytest.mark.parametrize(
    ("more", "dims", "blanks"),
    [
        ({"c": 0.5, "soil": "sand"}, ("b", "a"), 0),
        ({"c": [0, 1], "soil": ["sand", "clay"]}, ("b", "a", "c", "soil"), 0),
        ({"c": HEIGHT, "soil": ["sand", "clay"]}, ("b", "a", "soil"), 2),
        ({"c": HEIGHT[:, ::-1], "soil": "clay"}, ("b", "a"), 1),
        ({"c": HEIGHT[1], "soil": xr.DataArray(["clay", None], dims="a")}, ("b", "a"), 3),
    ],
)
def test_drift_and_labels_are_fixed_or_axes_or_fields(richer, more, dims, blanks):
    found = richer.predict_grid(PLANE | more, return_std=True)
    assert (found.prediction.dims, found.prediction.isnull().sum()) == (dims, blanks)
    if np.ndim(more["c"]) == 2:
        assert found.c.sel(a=0.6, b=0.2) == 0.4
    cells = found.to_dataframe().reset_index().dropna()
    assert_allclose([cells.prediction, cells["std"]], richer.predict(cells, return_std=True))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"soil": "peat"}, "label 'peat'"),
        ({"c": "high"}, "'c' has text"),
        ({"c": HEIGHT.values}, "give an xarray.DataArray"),
        ({"c": HEIGHT.rename(a="x")}, "runs along 'x'"),
        ({"c": HEIGHT.assign_coords(a=[0.1, 0.7])}, "does not lie on the grid"),
        ({"c": xr.DataArray(np.ones((3, 3)), dims=("a", "b"))}, "does not lie on the grid"),
    ],
)
def test_wrong_drift_and_labels(richer, more, message):
    with pytest.raises(DataError, match=message):
        richer.predict_grid(PLANE | {"c": 0.5, "soil": "clay"} | more)


def test_a_field_may_have_one_band_and_is_not_unpacked_again(richer):
    packed = HEIGHT.fillna(-32768).expand_dims(band=[1])
    packed.attrs = {"_FillValue": -32768, "scale_factor": 0.1, "add_offset": 0.0}
    found, expected = (
        richer.predict_grid(PLANE | {"c": c, "soil": "clay"}) for c in (packed, HEIGHT)
    )
    assert_allclose(found.prediction, expected.prediction)
    assert packed.attrs["_FillValue"] == -32768
