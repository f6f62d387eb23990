"""Vector files as training points, as points to predict at, as outlines, as zones and as output."""

import json
import shutil
import socket
from io import StringIO
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune._io.vectors import layer

UTM, CORNER = 32633, np.array([500_000, 5_000_000])
FIXED = "--no-auto --kernel matern_c2 --epsilon 0.001"
RING = shapely.box(500, 500, 2500, 2000).difference(shapely.box(700, 1000, 1500, 1800))
ISLES = shapely.MultiPolygon([shapely.box(100, 100, 400, 300), shapely.box(3000, 2000, 3600, 2900)])
BOW = shapely.Polygon([(0, 0), (900, 900), (900, 0), (0, 900)])


def frame(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes).translate(*CORNER), crs=UTM)


def table(done):
    assert done.status == 0, done.err
    return pd.read_csv(StringIO(done.out), dtype={"name": str})


def cells_in(shape, step=25):
    x, y = (own.ravel() for own in np.mgrid[step / 2 : 4000 : step, step / 2 : 3000 : step])
    return np.c_[x, y][shapely.contains_xy(shape, x, y)] + CORNER


@pytest.fixture
def points(wells):
    shapes = shapely.points(1000 * wells[["east", "north"]].to_numpy())
    return frame(shapes, name=[f"{k:03}" for k in range(40)], depth=wells.depth)


@pytest.fixture
def model(points):
    found = rbftune.Tuner(kernel="matern_c2", epsilon=1e-3).fit(points.geometry, points.depth)
    found.save("m")
    return found


@pytest.mark.parametrize("name", ["p.gpkg", "p.shp", "p.geojson", "p.zip"])
def test_points_train_a_model_that_knows_its_crs(run, points, model, name):
    points.to_file(name.replace("zip", "shp.zip"))
    if name == "p.zip":
        shutil.move("p.shp.zip", name)
    report = run(f"tune {name} {FIXED} --save own --errors e.gpkg --json").json
    assert (report["inputs"], report["targets"]) == (["x", "y"], ["depth"])
    own, errors = rbftune.load("own"), gpd.read_file("e.gpkg")
    assert own.crs == model.crs
    assert_allclose(own.predict(cells_in(RING, 200)), model.predict(cells_in(RING, 200)))
    assert_allclose(errors.error, model.tuner.errors(points.geometry, points.depth), atol=1e-9)
    assert_allclose(errors.prediction + errors.error, points.depth)
    assert np.mean(errors.z_score**2) == pytest.approx(1, abs=0.4)
    assert (errors.crs, errors.name.tolist()) == (points.crs, points.name.tolist())


def test_points_in_another_system_are_reprojected_and_keep_their_own(run, points, model):
    (moved := points.set_geometry(points.translate(90, 40))).to_crs(4326).to_file("p.geojson")
    assert run("predict m p.geojson --quantile 0.9 --above 1 -o out.gpkg") == (0, "", "")
    found = gpd.read_file("out.gpkg")
    assert (found.crs, found.name[7]) == (4326, "007")
    assert_allclose(found["quantile_0.9"], model.quantile(moved.geometry, 0.9), atol=1e-6)
    assert_allclose(found["probability_above_1"], model.probability(moved.geometry, 1), atol=1e-5)
    moved.to_crs(4326).get_coordinates().to_csv("p.csv", index=False)
    assert run(f"predict m p.csv --crs 4326 --to-crs {UTM} -o out.shp") == (0, "", "")
    again = gpd.read_file("out.shp")
    assert_allclose(again.prediction, found.prediction, atol=1e-6)
    assert_allclose(again.get_coordinates(), moved.get_coordinates())


@pytest.mark.parametrize("crs", [UTM, 4326])
def test_each_zone_has_its_mean_or_a_reason(run, model, crs):
    names = ["007", "=1+1", "Ünï", "bow", "line"]
    shapes = [RING, None, ISLES, BOW, shapely.LineString([(0, 0), (9, 9)])]
    frame(shapes, name=names).to_crs(crs).to_file("z.gpkg")
    found = table(done := run("predict m --zones z.gpkg"))
    assert found.name.tolist() == ["007", "'=1+1", *names[2:]]
    for row, shape in ((0, RING), (2, ISLES)):
        mean, std = model.average(cells_in(shape))
        assert found["mean"][row] == pytest.approx(mean, abs=0.1 * std)
        assert found["std"][row] == pytest.approx(std, rel=0.05)
    assert found["mean"].isna().tolist() == [False, True, False, True, True]
    for said in ("zone 2 ('=1+1') has no geometry", "('bow') is broken", "is a LineString"):
        assert said in done.err


@pytest.mark.parametrize("name", ["out.gpkg", "out.shp", "out.geojson"])
def test_zones_keep_their_shapes_and_attributes(run, model, name):
    zones = frame([RING, ISLES], name=["007", "=Ü"], mean=pd.array([None, 2], dtype="Int32"))
    zones.to_file("z.gpkg")
    assert run(f"predict m --zones z.gpkg -o {name}").status == 0
    found = gpd.read_file(name)
    assert (found.name.tolist(), found["mean"][1], found.crs) == (["007", "=Ü"], 2, UTM)
    assert found.geom_equals(zones).all()
    assert_allclose(found["std"], table(run("predict m --zones z.gpkg"))["std"])


def test_a_zone_in_degrees_is_weighted_by_area(run):
    X = np.random.default_rng(0).uniform([0, 0], [60, 85], (150, 2))
    rbftune.Tuner(crs=4326, epsilon=0.02).fit(X, np.sin(np.radians(X[:, 1]))).save("m")
    gpd.GeoSeries([shapely.box(10, 0, 50, 80)], crs=4326).to_file("z.gpkg")
    found = table(run("predict m --zones z.gpkg"))
    assert found["mean"][0] == pytest.approx(np.sin(np.radians(80)) / 2, abs=0.002)


@pytest.mark.parametrize("crs", [UTM, 3035])
def test_an_outline_gives_a_map_its_extent_and_blanks_the_rest(run, model, crs):
    frame([RING]).to_crs(crs).to_file("o.shp")
    assert run("predict m --cell 100 --clip o.shp --above 1 -o map.tif") == (0, "", "")
    with rasterio.open("map.tif") as file:
        assert (file.crs, file.descriptions[1]) == (f"EPSG:{UTM}", "probability_above_1")
        assert_allclose(file.bounds, np.tile(CORNER, 2) + RING.bounds, atol=100, rtol=0)
        inside = cells_in(RING, 100)
        assert np.isfinite(file.read(1)).sum() == len(inside)
        assert_allclose(np.array([*file.sample(inside)])[:, 1], model.probability(inside, 1))


def test_suggestions_lie_inside_an_outline_and_apart(run, model):
    frame([RING]).to_file("o.gpkg")
    assert run("suggest m -n 6 --clip o.gpkg -o next.gpkg") == (0, "", "")
    found = gpd.read_file("next.gpkg")
    assert found.within(frame([RING]).geometry[0]).all()
    assert min(found.distance(own).nsmallest(2).max() for own in found.geometry) > 150


def test_a_projected_map_of_a_model_in_degrees(run, points):
    points.to_crs(4326).to_file("p.gpkg")
    run("tune p.gpkg --no-auto --epsilon 100 --save m")
    found = table(run(f"predict m --cell 200 --to-crs {UTM} --max-distance 0.3km"))
    cells = gpd.GeoSeries.from_xy(found.x, found.y, crs=UTM)
    gaps = cells.distance(points.union_all())
    assert_array_equal(
        found.prediction.notna()[abs(gaps - 300) > 2], gaps[abs(gaps - 300) > 2] < 300
    )
    near = found.prediction.notna()
    assert_allclose(found.prediction[near], rbftune.load("m").predict(cells[near]))


@pytest.mark.parametrize("distance", ["0.3km", "300 m", "984.252ft"])
def test_a_distance_takes_a_unit(run, model, distance):
    line = "predict m --cell 200 --max-distance"
    assert run(line, distance) == run(line, "300")


def test_layers_are_named_and_never_lost(run, refused, points, model):
    points.to_file("all.gpkg", layer="wells")
    frame([RING]).to_file("all.gpkg", layer="ring")
    assert len(table(run("predict m all.gpkg --clip all.gpkg"))) == 40
    frame([ISLES]).to_file("all.gpkg", layer="isles")
    assert "all.gpkg:isles" in refused("predict m --zones all.gpkg")
    assert len(table(run("predict m --zones all.gpkg:isles"))) == 1
    points.to_file("p.shp")
    assert "would be lost" in refused("predict m p.shp -o all.gpkg")
    assert "also an input" in refused("predict m p.shp -o p.shp")


def test_zones_keep_their_keys_long_numbers_lists_and_heights(run, model):
    long = pd.array([123456789012345678, None], dtype="Int64")
    zones = frame([RING, ISLES], parcel=[77, 501], long=long)
    zones.set_geometry(zones.force_3d(5)).to_file("z.gpkg", layer_options={"FID": "parcel"})
    assert run("predict m --zones z.gpkg").out.splitlines()[1].startswith("77,123456789012345678,")
    assert run("predict m --zones z.gpkg --to-crs 4326 -o out.gpkg") == (0, "", "")
    found = gpd.read_file("out.gpkg", where="long > 0")
    assert (found.parcel[0], found.long[0], found.geom_type[0]) == (77, long[0], "MultiPolygon")
    assert (found.get_coordinates(include_z=True).z == 5).all()
    own = json.loads(frame([RING]).to_json())
    own["features"][0] |= {"id": 12, "properties": {"crops": ["oat", "rüe"]}}
    Path("z.geojson").write_text(json.dumps(own))
    assert table(run("predict m --zones z.geojson")).iloc[0, :2].tolist() == [12, '["oat", "rüe"]']


def test_a_zones_mean_follows_every_cell_of_an_input_raster(run, refused, points):
    heights = np.random.default_rng(0).normal(0, 100, (150, 200))
    place = rasterio.Affine(20, 0, CORNER[0], 0, -20, CORNER[1] + 3000)
    with rasterio.open("h.tif", "w", "GTiff", 200, 150, 1, UTM, place, "float64") as file:
        file.write(heights, 1)
    X = points[["geometry"]].assign(h=heights[0, :40])
    rbftune.Tuner(epsilon=1e-3, drift="h").fit(X, X.h).save("m")
    frame([shapely.box(0, 0, 3000, 3000)]).to_file("z.gpkg")
    found = table(run("predict m --zones z.gpkg --input-raster h=h.tif"))
    assert found["mean"][0] == pytest.approx(
        heights[:, :150].mean(), abs=0.2
    )  # 600 would miss by 3
    assert "--candidates" in refused("suggest m")


def test_an_outline_across_the_date_line_gives_a_small_map(run):
    X = np.random.default_rng(0).uniform([178, -19], [182, -16], (30, 2))
    rbftune.Tuner(crs=4326, epsilon=1).fit(X, X[:, 0]).save("m")
    halves = [shapely.box(179, -18, 180, -17), shapely.box(-180, -18, -179, -17)]
    gpd.GeoSeries(halves, crs=4326).to_file("o.gpkg")
    found = table(run("predict m --cell 0.5 --clip o.gpkg")).dropna()
    assert sorted(set(found.x1)) == [179.25, 179.75, 180.25, 180.75]
    assert len(found) == 8


def test_rounded_copies_of_the_coordinates_are_no_target(run, points):
    points.assign(X=points.geometry.x.round(), Y=points.geometry.y.round()).to_file("p.gpkg")
    assert run(f"tune p.gpkg {FIXED} --json").json["targets"] == ["depth"]


def test_only_local_files_of_a_fair_size_are_opened(refused, model, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/z.geojson"
        own = json.loads(frame([RING]).to_json())
        link = {"crs": {"type": "link", "properties": {"href": address}}}
        Path("z.geojson").write_text(json.dumps(own | link))
        source = f"<OGRVRTLayer name='z'><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer>"
        Path("z.gpkg").write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
        for name, said in (
            (address, "Only local files"),
            (f"/vsicurl/{address}", "Only local files"),
            ("z.geojson", "is a link"),
            ("z.gpkg", "no GeoPackage"),
        ):
            assert said in refused("predict m --zones", name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    monkeypatch.setattr(layer, "MOST_BYTES", 100)
    assert "past the limit" in refused("predict m --zones z.geojson")


def test_refusals(refused, points, model):
    points.to_file("p.gpkg")
    frame([RING], depth=[1.0]).to_file("z.shp")
    assert "no polygon" in refused("predict m --cell 100 --clip p.gpkg")
    assert "single point" in refused("tune z.shp")
    assert "--to-crs" in refused("predict m --cell 100 --crs 4326 -o map.tif")
    assert "no unit 'kms'" in refused("predict m --cell 100 --max-distance 5kms")
    points.to_crs(4326).get_coordinates().to_csv("degrees.csv", index=False)
    assert "as --crs" in refused("predict m degrees.csv")
    assert "is in the degrees" in refused("predict m --cell 40 --to-crs 4326 -o map.tif")
    assert "no system of a map" in refused("predict m --cell 40 --to-crs 4978 -o map.tif")
    Path("k.asc").touch()
    assert "share its .prj" in refused("predict m p.gpkg -o k.shp")
    Path("p.json").write_text(points.to_json().replace('"Feature",', '"Feature.",', 1))
    assert "39 of its 40 features" in refused("tune p.json")
    Path("z.shx").unlink()
    assert ".shx" in refused("predict m --zones z.shp")


def test_the_map_runs_along_the_inputs_that_are_named_so(run, points, wells):
    east, north = points.get_coordinates().to_numpy().T
    X = pd.DataFrame({"level": np.arange(40) % 4 * 300, "north": north, "east": east})
    (model := rbftune.Tuner(epsilon=1e-3, crs=UTM).fit(X, wells.depth)).save("m")
    frame([RING]).to_crs(4326).to_file("o.gpkg")
    assert run("predict m --cell 100 --set level=50 --clip o.gpkg -o map.tif").status == 0
    cells = pd.DataFrame(cells_in(RING, 100), columns=["east", "north"])
    with rasterio.open("map.tif") as file:
        assert_allclose(
            np.ravel([*file.sample(cells.values)]), model.predict(cells.assign(level=50))
        )
