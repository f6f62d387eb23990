"""The model's CRS, and GeoDataFrames."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from fields import scattered
from numpy.testing import assert_allclose

import rbftune
from rbftune import Tuner

UNIT, Y = scattered(40)
X = UNIT * 3000 + [500_000, 5_000_000]
POINTS = gpd.GeoDataFrame(geometry=shapely.points(X), crs=32633)
TUNER = Tuner(kernel="matern_c2", epsilon=1e-3)


@pytest.mark.parametrize("points", [POINTS, POINTS.geometry])
def test_a_frame_brings_its_system_and_others_are_reprojected(points, tmp_path):
    TUNER.fit(points, Y).save(tmp_path / "model")
    model, moved = rbftune.load(tmp_path / "model"), POINTS.translate(100, 50)
    assert (pyproj.CRS(model.crs), model.inputs) == (POINTS.crs, ("x", "y"))
    expected = TUNER.fit(X, Y).predict(shifted := np.add(X, [100, 50]))
    for given in (moved, moved.to_crs(4326), moved.to_crs(3035).to_frame(), shifted):
        assert_allclose(model.predict(given), expected, atol=1e-5)


def test_other_columns_are_inputs_too():
    frame = POINTS.assign(height=np.sin(np.arange(40)))
    model = Tuner(kernel="matern_c2", epsilon=1e-3, drift="height").fit(frame, Y + frame.height)
    higher = frame.assign(height=frame.height + 1).to_crs(4326)
    assert_allclose(model.predict(higher) - model.predict(frame), 1, atol=0.05)


def test_a_geographic_system_implies_lonlat():
    degrees = POINTS.to_crs(4326)
    result = rbftune.tune(degrees, Y, kernel="matern_c2")
    assert result.tuner.coordinates == "lonlat"
    same = rbftune.tune(degrees.get_coordinates().to_numpy(), Y, kernel="matern_c2", crs=4326)
    assert_allclose(result.model.predict(POINTS), same.model.predict(POINTS))


def test_a_grid_carries_it():
    grid = TUNER.fit(POINTS, Y).predict_grid({"y": X[:3, 1], "x": X[:2, 0]})
    assert pyproj.CRS.from_cf(grid[grid.prediction.grid_mapping].attrs) == POINTS.crs
    assert (grid.x.axis, grid.y.axis) == ("X", "Y")


def test_refusals():
    with pytest.raises(rbftune.DataError, match="Polygon in rows 0"):
        TUNER.fit(POINTS.buffer(5), Y)
    with pytest.raises(ValueError, match="unknown"):
        Tuner(crs="EPSG:1").fit(X, Y)
    with pytest.raises(rbftune.RbfTuneError, match="degrees"):
        Tuner(crs="EPSG:4326").fit(X, Y)
