import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune import Tuner
from rbftune._model.fit import Fit

TUNER = Tuner(regularizer={"name": "tikhonov", "lam": 0.01}, epsilon=1)


@pytest.fixture
def model(wells):
    model = TUNER.fit(wells[["east", "north"]], wells.depth)
    model.save("model")
    return model


@pytest.fixture
def table(run):
    def table(line):
        status, out, err = run(line)
        assert status == 0, err
        return pd.read_csv(io.StringIO(out))

    return table


def test_columns_are_matched_by_name_and_carried_through(table, model):
    Path("new.csv").write_text("well;North;east\nÅ 1;0,5;2\nB;1,5;3\n", encoding="utf-8")
    found = table("predict model new.csv")
    assert list(found) == ["well", "North", "east", "prediction"]
    assert list(found.well) == ["Å 1", "B"]
    assert_allclose(found.prediction, model.predict([[2, 0.5], [3, 1.5]]), rtol=1e-14)


@pytest.mark.parametrize("noise", [True, False])
def test_std(table, model, wells, noise):
    found = table("predict model wells.csv --std" + ("" if noise else " --no-noise"))
    expected = model.predict(wells, return_std=True, include_noise=noise)
    assert_allclose([found.prediction, found["std"]], expected)


@pytest.mark.parametrize(("named", "ends"), [(True, ["depth", "east"]), (False, ["1", "2"])])
def test_several_outputs(table, wells, named, ends):
    X, Y = wells[["east", "north"]], wells[["depth", "east"]]
    model = TUNER.fit(X, Y if named else Y.to_numpy())
    model.save("two")
    found = table("predict two wells.csv --std").iloc[:, 3:]
    assert list(found) == [f"{kind}_{end}" for kind in ("prediction", "std") for end in ends]
    assert_allclose(found, np.hstack(model.predict(X, return_std=True)))


def test_streaming_gives_the_same_and_a_late_fault_keeps_the_old_file(run, model, monkeypatch):
    whole = run("predict model wells.csv").out
    sizes, real = [], Fit.distributions
    monkeypatch.setattr("rbftune._cli.points.CHUNK_ROWS", 16)
    monkeypatch.setattr(Fit, "distributions", lambda *own: sizes.append(len(own[1])) or real(*own))
    assert run("predict model wells.csv -o out.csv") == (0, "", "")
    assert sizes == [16, 16, 8]
    assert_allclose(pd.read_csv("out.csv"), pd.read_csv(io.StringIO(whole)))

    before = Path("out.csv").read_bytes()
    Path("bad.csv").write_text(Path("wells.csv").read_text() + "1,,1\n")
    status, _, err = run("predict model bad.csv -o out.csv")
    assert (status, err[:36]) == (2, "Error: bad.csv: Line 42 has no value")
    assert Path("out.csv").read_bytes() == before
    assert "Dropped 1 row" in run("predict model bad.csv --drop-missing").err


def test_the_default_grid_covers_the_data_in_whole_cells(table, model):
    found = table("predict model --cell 1,0.5")
    assert_array_equal(found.east, np.tile([0.5, 1.5, 2.5, 3.5], 6))
    assert_array_equal(found.north, np.repeat([2.75, 2.25, 1.75, 1.25, 0.75, 0.25], 4))
    assert_allclose(found.prediction, model.predict(found))


def test_a_grid_in_one_dimension(table):
    TUNER.fit([0.3, 0.5, 0.6], [1, 2, 3]).save("line")
    assert_allclose(table("predict line --cell 0.1").x1, [0.35, 0.45, 0.55])


def test_a_raster_blank_far_from_the_data(run, model, wells):
    line = "predict model --cell 0.5 --bounds -1,5,0,2 --max-distance 0.4 --std --layer std"
    assert run(f"{line} -o map.ASC").status == 0
    text = Path("map.ASC").read_text()
    assert text == run(f"{line} --format asc").out
    assert text.split()[1:10:2] == ["12", "4", "-1.0", "0.0", "0.5"]
    east, north = np.meshgrid(np.arange(-0.75, 5, 0.5), np.arange(1.75, 0, -0.5))
    cells = np.column_stack([east.ravel(), north.ravel()])
    gaps = np.linalg.norm(cells[:, None] - wells[["east", "north"]].to_numpy(), axis=2).min(axis=1)
    assert 0 < (gaps > 0.4).mean() < 1
    expected = np.where(gaps > 0.4, -3.4e38, model.predict(cells, return_std=True)[1])
    assert_allclose(np.loadtxt("map.ASC", skiprows=6).ravel(), expected)


def test_everything_may_be_blank(table, model):
    assert (
        table("predict model --cell 1 --bounds 50,52,0,2 --max-distance 1").prediction.isna().all()
    )


@pytest.fixture
def pacific(wells):
    X = np.array([[171, 61], [179, 75], [-172, 68], [185, 89]])
    TUNER.model_copy(update={"coordinates": "lonlat", "epsilon": 0.1}).fit(X, [1, 2, 3, 4]).save(
        "pacific"
    )
    return X


def test_a_lonlat_grid_crosses_the_date_line_and_stops_at_the_pole(table, pacific):
    found = table("predict pacific --cell 10")
    assert (set(found.x1), set(found.x2)) == ({175, 185}, {65, 75, 85})
    found = table("predict pacific --cell 8 --bounds 0,8,80,90")
    assert_array_equal(found.prediction.isna(), found.x2 > 90)
    assert found.prediction.isna().sum() == 1


@pytest.mark.parametrize("distance", [12, 100])
def test_lonlat_distances_are_arcs(table, pacific, distance):
    found = table(f"predict pacific --cell 5 --bounds -180,180,-90,90 --max-distance {distance}")
    lon, lat = np.radians(found[["x1", "x2"]].to_numpy().T)[:, :, None]
    lon0, lat0 = np.radians(pacific.T)
    cosines = np.sin(lat) * np.sin(lat0) + np.cos(lat) * np.cos(lat0) * np.cos(lon - lon0)
    assert_array_equal(found.prediction.isna(), np.degrees(np.arccos(cosines.max(1))) > distance)


def test_points_off_the_globe(refused, pacific):
    Path("new.csv").write_text("lon,lat\n0,-80\n\n60,175\n")
    assert "new.csv: The longitude or latitude in line 4" in refused(
        "predict pacific new.csv --max-distance 1"
    )
    assert "off the globe" in refused("predict pacific --cell 1 --bounds 60,70,170,190")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("model", "POINTS, or --cell"),
        ("model wells.csv --cell 1", "not both"),
        ("model wells.csv -o map.asc", "needs a grid"),
        ("model wells.csv -o wells.csv", "also an input"),
        ("model wells.csv -o model", "also an input"),
        ("model wells.csv --no-noise", "Give --std"),
        ("model wells.csv --inputs east", "do not fit the model"),
        ("wells.csv model", "wells.csv: This is not an rbftune model"),
        ("absent wells.csv", "Cannot read absent"),
        ("model --cell 1 --inputs east", "need a file of POINTS"),
        ("model --cell 0", "positive size"),
        ("model --cell 1,2,3", "positive size"),
        ("model --cell 1m", "--cell takes numbers"),
        ("model --cell 1e-7", "Give larger cells"),
        ("model --cell 1 --bounds 0,1", "for each of the 2"),
        ("model --cell 1 --bounds 0,0,4,3", "low before high"),
        ("model --cell 1 --max-distance nan", "must be positive"),
        ("model --cell 1 --format tiff", "csv, tsv, asc, tif, nc"),
        ("model --cell 1 --layer std", "for a raster"),
        ("model --cell 1,2 -o map.asc", "square cells"),
        ("model --cell 1 --std -o map.asc", "--layer with one of: prediction, std"),
        ("model --cell 1 --layer std -o map.asc", "needs --std"),
    ],
)
def test_refusals(refused, model, arguments, message):
    assert message in refused(f"predict {arguments}")
    assert sorted(os.listdir()) == ["model", "wells.csv"]


def test_north_before_east_is_never_silent(run, refused):
    assert "longitude first" in refused("tune wells.csv --inputs north,east --coordinates lonlat")


def test_what_a_kernel_prints_stays_out_of_the_output(run, monkeypatch):
    phi = rbftune.kernels.MaternC2.phi
    monkeypatch.setattr(rbftune.kernels.MaternC2, "phi", lambda k, t, **_: print("hi") or phi(k, t))
    assert run("tune wells.csv --no-auto --epsilon 1 --json --save m.rbf").json["n"] == 40
    _, out, err = run("predict m.rbf wells.csv --std")
    assert (len(out.splitlines()), "hi" in out, "hi" in err) == (41, False, True)
