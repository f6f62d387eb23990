"""Maps are read back through GDAL and xarray, and each cell is checked where they place it."""

import os
import shutil
import sys
from functools import partialmethod
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine
from rasterio.warp import transform as reproject
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

import rbftune
from rbftune._cli import maps
from rbftune._data.crs import same_crs
from rbftune._io.rasters import raster
from rbftune._io.rasters.grid import Grid

TUNER = rbftune.Tuner(regularizer={"name": "tikhonov", "lam": 0.01}, epsilon=1e-3, degree=0)
UTM, WEST, SOUTH = "EPSG:32633", 500_000, 5_000_000
PLACE = Affine(100.1, 0, WEST + 0.3, 0, -150.7, SOUTH + 3000.1)
SMALL = f"--cell 1000,500 --bounds {WEST},{WEST + 4000},{SOUTH},{SOUTH + 3000}"


def height(east, north):
    return 200 + (east - WEST) / 10 + (north - SOUTH) / 20


def centres(transform, shape):
    row, column = np.indices(shape) + 0.5
    return transform.c + column * transform.a, transform.f + row * transform.e


def save(path, values, transform=PLACE, crs=UTM, **more):
    bands = values.reshape(-1, *values.shape[-2:])
    size = {"count": len(bands), "height": bands.shape[1], "width": bands.shape[2]}
    with rasterio.open(
        path, "w", **size, dtype=bands.dtype, transform=transform, crs=crs, **more
    ) as file:
        file.write(bands)


def opened(path):
    with rasterio.open(path) as file:
        east, north = (each.ravel() for each in centres(file.transform, file.shape))
        values = file.read(masked=True).filled(np.nan).reshape(file.count, -1)
        cells = pd.DataFrame({"east": east, "north": north, "height": height(east, north)})
        return SimpleNamespace(**file.meta, names=file.descriptions, values=values, cells=cells)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(Grid, "blocks", partialmethod(Grid.blocks, 250))


@pytest.fixture
def stations(wells):
    table = pd.DataFrame({"east": WEST + 1000 * wells.east, "north": SOUTH + 1000 * wells.north})
    return table.assign(
        height=height(table.east, table.north) + 50 * np.sin(table.index), z=wells.depth
    )


def fitted(stations, name, inputs, outputs="z"):
    model = TUNER.fit(stations[inputs], stations[outputs])
    model.save(name)
    return model


@pytest.fixture
def flat(stations):
    return fitted(stations, "flat", ["east", "north"])


@pytest.fixture
def hilly(stations):
    heights = height(*centres(PLACE, (20, 40)))
    heights[3:5, 7:10] = -32768
    save("dem.tif", heights, nodata=-32768)
    return fitted(stations, "hilly", ["east", "height", "north"])


@pytest.mark.parametrize("inputs", [["east", "north"], ["north", "east"]])
def test_a_geotiff_has_a_band_for_each_column_and_keeps_small_relief(run, stations, inputs):
    model = fitted(stations.assign(g=9.8e5 + stations.z / 100), "m", inputs, ["z", "g"])
    assert run(f"predict m --cell 100 --std --crs {UTM} -o map.TIFF") == (0, "", "")
    found = opened("map.TIFF")
    assert found.names == ("prediction_z", "prediction_g", "std_z", "std_g")
    assert (found.driver, found.crs) == ("GTiff", UTM)
    assert abs(found.cells.east.mean() - stations.east.mean()) < 500
    expected = np.hstack(model.predict(found.cells, return_std=True))
    assert_allclose(found.values.T, expected, rtol=0, atol=1e-7)
    assert sorted(os.listdir()) == ["m", "map.TIFF", "wells.csv"]


@pytest.mark.parametrize("crs", [UTM, "EPSG:3035", None])
def test_netcdf_opens_in_xarray_and_in_gdal(run, flat, crs):
    line = "predict flat --cell 100,150 --std --max-distance 300 -o map.nc"
    assert run(line + (f" --crs {crs}" if crs else "")) == (0, "", "")
    data = xr.load_dataset("map.nc")
    assert (list(data), data.prediction.dims) == (["prediction", "std"], ("north", "east"))
    cells = data.to_dataframe().reset_index().dropna()
    assert 0 < len(cells) < data.prediction.size
    assert_allclose([cells.prediction, cells["std"]], flat.predict(cells, return_std=True))
    found = opened("netcdf:map.nc:prediction")
    known = ~np.isnan(found.values[0])
    assert (known.sum(), found.crs) == (len(cells), crs)
    assert_allclose(found.values[0, known], flat.predict(found.cells[known]))
    if crs:
        assert data[data.prediction.grid_mapping].grid_mapping_name
        assert (data.east.standard_name, data.east.units) == ("projection_x_coordinate", "metre")


def test_netcdf_holds_any_number_of_axes_under_any_names(run, stations):
    names = {"east": "east (m/2)", "north": "prediction", "height": "高さ"}
    model = fitted(stations.rename(columns=names), "m", list(names.values()))
    assert run("predict m --cell 200,200,100 -o cube.nc").status == 0
    data = xr.load_dataset("cube.nc")
    titles = {name: data[name].long_name for name in data.dims}
    cells = data.to_dataframe().reset_index().rename(columns=titles)
    assert_allclose(cells.prediction_, model.predict(cells))


def test_a_lonlat_model_gives_a_map_in_degrees(run, refused, wells):
    X = wells[["east", "north"]].to_numpy() + np.array([178, 50])
    model = rbftune.Tuner(coordinates="lonlat", epsilon=1).fit(X, wells.depth)
    model.save("m")
    for name in ("map.tif", "map.nc"):
        assert run(f"predict m --cell 0.5 -o {name}").status == 0
        found = opened(name)
        assert found.crs == "EPSG:4326"
        assert_allclose(found.values[0], model.predict(found.cells.to_numpy()[:, :2]))
    assert xr.load_dataset("map.nc").x2.units == "degrees_north"
    assert "not in degrees" in refused(f"predict m --cell 1 --crs {UTM} -o x.tif")
    save("utm.tif", np.ones((3, 3)))
    assert "a raster of their area" in refused("predict m --like utm.tif -o x.tif")


@pytest.mark.parametrize("like", ["--like dem.tif", ""])
def test_a_raster_supplies_an_input_and_its_grid(run, hilly, like):
    assert run(f"predict hilly {like} --input-raster Height=dem.tif -o map.tif") == (0, "", "")
    found, empty = opened("map.tif"), np.isnan(opened("dem.tif").values[0])
    assert (found.transform, found.crs, empty.sum()) == (PLACE, UTM, 6)
    assert_allclose(found.values[0], np.where(empty, np.nan, hilly.predict(found.cells)))


@pytest.mark.parametrize("south_up", [False, True])
def test_like_copies_empty_cells_and_layer_picks_a_band(run, flat, south_up):
    place = Affine(100, 0, WEST, 0, 100, SOUTH) if south_up else PLACE
    east, north = centres(place, (20, 40))
    save("land.tif", (east - WEST > north - SOUTH + 7).astype("uint8"), place, nodata=0)
    assert run("predict flat --like land.tif --std --layer std -o map.tif") == (0, "", "")
    found = opened("map.tif")
    land = found.cells.east - WEST > found.cells.north - SOUTH + 7
    expected = np.where(land, flat.predict(found.cells, return_std=True)[1], np.nan)
    assert_allclose(found.values, [expected])


@pytest.mark.parametrize("crs", [UTM, None, "EPSG:4326"])
def test_a_raster_on_another_grid_is_resampled_with_a_note(run, hilly, crs):
    if crs == "EPSG:4326":
        place = Affine(0.002, 0, 14.97, 0, -0.002, 45.2)
        east, north = np.array(reproject(crs, UTM, *map(np.ravel, centres(place, (35, 50)))))
        heights = height(east, north).reshape(35, 50)
    else:
        place = Affine(300, 0, WEST - 500, 0, -300, SOUTH + 3500)
        heights = height(*centres(place, (15, 17)))
    save("other.tif", heights, place, crs)
    status, _, err = run("predict hilly --like dem.tif --input-raster height=other.tif -o map.tif")
    assert (status, err.count("\n"), "Resampled other.tif" in err) == (0, 1, True)
    found = opened("map.tif")
    known = ~np.isnan(found.values[0])
    assert (~known).sum() == 6
    assert_allclose(found.values[0, known], hilly.predict(found.cells[known]), atol=1e-5)


@pytest.mark.parametrize("grid", ["", "--cell 50"])
def test_packed_whole_numbers_are_unpacked(run, hilly, grid):
    place = Affine(100, 0, WEST - 200, 0, -100, SOUTH + 3200)
    save("packed.tif", (2 * height(*centres(place, (35, 45))) - 101).astype("int16"), place)
    with rasterio.open("packed.tif", "r+") as file:
        file.scales, file.offsets = [0.5], [50.5]
    assert run(f"predict hilly {grid} --input-raster height=packed.tif -o map.tif").status == 0
    found = opened("map.tif")
    assert_allclose(found.values[0], hilly.predict(found.cells), atol=1e-8)


def test_gaps_and_undeclared_codes_in_a_raster_are_noted(run, hilly):
    heights = height(*centres(PLACE, (20, 40)))
    heights[0, :4], heights[10, :2] = -9999, np.nan
    save("raw.tif", heights)
    status, out, err = run("predict hilly --like dem.tif --input-raster height=raw.tif")
    assert (status, out.count(",\n")) == (0, 8)
    assert "Left 2 cell(s) blank" in err
    assert "In 4 cell(s), raw.tif lies far outside" in err


def test_the_distance_from_the_data_is_measured_on_the_map(run, hilly, stations):
    assert run("predict hilly --input-raster height=dem.tif --max-distance 60 -o m.tif").status == 0
    found = opened("m.tif")
    gaps = np.linalg.norm(found.cells.to_numpy()[:, None, :2] - stations.to_numpy()[:, :2], axis=2)
    empty = np.isnan(opened("dem.tif").values[0])
    assert_array_equal(np.isnan(found.values[0]), (gaps.min(axis=1) > 60) | empty)


def test_refusals_leave_the_old_map(refused, flat, hilly):
    ones = np.ones((4, 4))
    save("turned.tif", ones, Affine(100, 10, WEST, 10, -100, SOUTH))
    save("away.tif", ones, Affine(100, 0, 0, 0, -100, 900))
    save("bands.tif", np.ones((2, 4, 4)))
    Path("cut.tif").write_bytes(Path("dem.tif").read_bytes()[:3000])
    Path("map.tif").write_text("old")
    before = sorted(os.listdir())
    for arguments, message in {
        "flat --cell 100 -o map.gpkg": "Write a grid as .tif",
        "flat wells.csv -o out.XLSX": "Cannot write a .xlsx file",
        "flat wells.csv -o out.nc": "needs a grid",
        "flat --cell 100 --format csv": "does not fit map.tif",
        "flat --cell 100 --format nc -o -": "cannot be piped",
        "flat --cell 100 --crs EPSG:1": "is unknown",
        "flat --cell 100 --crs [1]": "is unknown",
        "flat --cell 100 --crs EPSG:4326": "is in degrees",
        "flat --like dem.tif --cell 100": "--like sets the grid",
        "flat --like dem.tif --crs EPSG:32632": "far from the training data",
        "flat --like dem.tif -o dem.tif": "also an input",
        "flat --like absent.tif": "Cannot read absent.tif",
        "flat --like flat": "Cannot read flat as a raster",
        "flat --like turned.tif": "rotated",
        "flat --like away.tif": "far from the training data",
        "flat --cell 100 --input-raster east=dem.tif": "leaves 'north'",
        "hilly --cell 100": "--input-raster",
        "hilly --like dem.tif": "--input-raster",
        "hilly --input-raster dem.tif": "NAME=RASTER",
        "hilly --input-raster hight=dem.tif": "Did you mean 'height'",
        "hilly --input-raster height=dem.tif --input-raster height=dem.tif": "twice",
        "hilly --input-raster height=bands.tif": "2 bands",
        "hilly --input-raster height=cut.tif": "Cannot read cut.tif",
        "hilly --input-raster height=away.tif --cell 100": "no value in any cell",
    }.items():
        assert message in refused(f"predict -o map.tif {arguments}"), arguments
    assert (sorted(os.listdir()), Path("map.tif").read_text()) == (before, "old")


@pytest.mark.parametrize(("library", "suffix"), [("rasterio", "tif"), ("netCDF4", "nc")])
def test_without_the_extra(run, refused, flat, monkeypatch, library, suffix):
    monkeypatch.setitem(sys.modules, library, None)
    assert "rbftune[geo]" in refused(f"predict flat {SMALL} -o map.{suffix}")
    assert run(f"predict flat {SMALL} -o map.csv").status == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_a_disk_that_fills_leaves_no_map(run, flat, name):
    import resource

    line = f"predict flat --cell 50 -o {name}"
    assert run(line).status == 0
    old, limits = Path(name).read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(old) - 2000, limits[1]))
    try:
        status, _, err = run(line)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, f"Cannot write {name}" in err, Path(name).read_bytes()) == (2, True, old)


def test_a_large_grid_states_its_size_or_is_refused(run, refused, flat, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e10, free=2e9))
    assert "GB, but the disk has 2.0 GB free" in refused("predict flat --cell 0.125 -o map.asc")
    monkeypatch.setattr(maps, "LARGE", 20)
    assert "The grid has 4 x 6 cells" in run(f"predict flat {SMALL} -o map.csv").err


@pytest.mark.parametrize("slip", [(999, 999), (WEST, 0), (10 * WEST, 10 * SOUTH)])
def test_a_slip_that_stretches_the_default_grid_is_refused(run, refused, stations, slip):
    stations.loc[5, ["east", "north"]] = slip
    fitted(stations, "m", ["east", "north"])
    offered = refused("predict m --cell 40 -o map.asc").partition("Give ")[2].split()[0]
    assert run(f"predict m --cell 40 {offered} -o map.asc").status == 0
    assert 90 < np.loadtxt("map.asc", skiprows=6).shape[1] <= 100


@pytest.mark.parametrize(("offset", "noted"), [(0, False), (280, False), (-6e6, True)])
def test_an_ascii_raster_says_when_a_gis_would_flatten_it(run, stations, offset, noted):
    fitted(stations.assign(z=stations.z + offset), "m", ["east", "north"])
    status, _, err = run("predict m --cell 500 --max-distance 300 -o map.asc")
    assert (status, "float32" in err) == (0, noted)


def richer(table, inputs, **settings):
    model = rbftune.Tuner(**dict(TUNER) | settings).fit(table[inputs], table.z + 2)
    model.save("m")
    return model


@pytest.mark.parametrize("suffix", ["tif", "nc", "asc", "csv"])
def test_a_drift_and_a_transform_reach_every_format(run, stations, suffix):
    square = Affine(100, 0, WEST, 0, -100, SOUTH + 2000)
    save("dem.tif", height(*centres(square, (20, 40))), square)
    settings = {"drift": "height", "transform": "log", "warp": (2, -3)}
    model = richer(stations, ["height", "north", "east"], **settings)
    line = f"predict m --like dem.tif --input-raster height=dem.tif --std -o map.{suffix}"
    assert run(line + " --layer prediction" * (suffix == "asc")) == (0, "", "")
    if suffix == "nc":
        cells = xr.load_dataset("map.nc").to_dataframe().reset_index()
    elif suffix == "csv":
        cells = pd.read_csv("map.csv")
    else:
        found = opened(f"map.{suffix}")
        cells = found.cells.assign(**dict(zip(["prediction", "std"], found.values, strict=False)))
    expected = model.predict(cells.assign(height=height(cells.east, cells.north)), return_std=True)
    assert len(cells) == 800
    assert_allclose(cells.prediction, expected[0], rtol=1e-6)
    assert suffix == "asc" or np.allclose(cells["std"], expected[1])


@pytest.mark.parametrize("inputs", [["east", "north"], ["cover", "east", "height", "north"]])
def test_bounds_and_distances_are_in_the_users_units_along_the_coordinates(run, stations, inputs):
    table, plain = stations.assign(cover=stations.index % 2), len(inputs) == 2
    roles = {} if plain else {"drift": "height", "categories": "cover", "similarity": (0.5, 1)}
    richer(table, inputs, warp=(6, -4), **roles)
    wide = Affine(1000, 0, WEST - 1000, 0, -1000, SOUTH + 4000)
    save("ones.tif", np.ones((6, 6)), wide)
    rasters = "" if plain else "--input-raster cover=ones.tif --input-raster height=ones.tif"
    assert run(f"predict m --cell 50 --max-distance 200 {rasters} -o map.tif").status == 0
    found, known = opened("map.tif"), stations[["east", "north"]]
    cells = found.cells[["east", "north"]]
    assert_allclose([cells.min(), cells.max()], [known.min(), known.max()], rtol=0, atol=25)
    near = cdist(cells, known).min(axis=1) <= 200
    assert_array_equal(~np.isnan(found.values[0]), near)
    cells.assign(cover=0, height=1e4).to_csv("cells.csv", index=False)
    assert run("predict m cells.csv --max-distance 200 -o out.csv").status == 0
    assert_array_equal(pd.read_csv("out.csv").prediction.notna(), near)


@pytest.fixture
def covered(stations):
    """Classes in stripes of 500 m, whose numbers have others between them."""
    table = stations.assign(cover=np.take(["010", "30", "20"], stations.index % 3))
    stripes = np.tile(np.array([10, 30, 10, 20, 0, 30, 10, 40], np.uint8), (6, 1))
    save("cover.tif", stripes, Affine(500, 0, WEST, 0, -500, SOUTH + 3000), nodata=0)
    return richer(table, ["east", "cover", "north"], categories="cover", similarity=(0.5, 1))


def test_classes_are_resampled_by_nearest_neighbour(run, covered):
    bounds = f"{WEST},{WEST + 3500},{SOUTH},{SOUTH + 3000}"
    done = run(f"predict m --cell 100 --bounds {bounds} --input-raster cover=cover.tif -o map.tif")
    assert "by nearest neighbour" in done.err
    assert "Left 150 cell(s) blank" in done.err
    found = opened("map.tif")
    stripe = ((found.cells.east - WEST) // 500).astype(int)
    cover = np.take(["010", "30", "010", "20", "20", "30", "010"], stripe)
    expected = covered.predict(found.cells.assign(cover=cover))
    assert_allclose(found.values[0], np.where(stripe == 4, np.nan, expected))


def test_a_new_class_is_refused_before_the_work_unless_its_cells_are_blank(run, refused, covered):
    error = refused("predict m --input-raster cover=cover.tif")
    assert "cover.tif has the class 40," in error
    assert "'010', '20' and '30'" in error
    save("mask.tif", np.where(np.arange(40) < 30, 1, np.nan) * np.ones((20, 1)))
    assert run("predict m --like mask.tif --input-raster cover=cover.tif -o map.tif").status == 0


@pytest.mark.parametrize("grid", ["--cell 100", "--like cover.tif"])
def test_a_grid_says_which_raster_it_lacks(refused, covered, grid):
    assert "Give --input-raster cover=RASTER, --set cover=VALUE, or a" in refused(
        f"predict m {grid}"
    )


def test_lonlat_with_a_drift_before_it(run, wells):
    table = pd.DataFrame({"h": 500 + 400 * np.sin(wells.index), "lon": 178 + wells.east})
    table = table.assign(lat=60 + wells.north, z=wells.depth)
    model = richer(table, ["h", "lon", "lat"], coordinates="lonlat", drift="h", epsilon=1)
    save("h.tif", np.full((9, 9), 700.0), Affine(1, 0, 175, 0, -1, 66), "EPSG:4326")
    assert run("predict m --cell 0.25 --input-raster h=h.tif --max-distance 0.2 -o m.tif")[0] == 0
    found = opened("m.tif")
    assert (found.crs, found.transform.c, found.width) == ("EPSG:4326", 178, 16)
    cells = found.cells.rename(columns={"east": "lon", "north": "lat"}).assign(h=700)
    arcs = haversine_distances(*(np.radians(each[["lat", "lon"]]) for each in (cells, table)))
    near = np.degrees(arcs.min(axis=1)) <= 0.2
    assert_allclose(found.values[0], np.where(near, model.predict(cells), np.nan))


def test_lonlat_with_a_further_axis(run, refused, wells):
    table = pd.DataFrame({"lon": wells.east, "lat": wells.north, "day": 100.0 + 7 * wells.index})
    model = richer(table.assign(z=wells.depth), list(table), coordinates="lonlat", epsilon=0.1)
    assert run("predict m --cell 1,1,100 --max-distance 2 -o map.nc") == (0, "", "")
    data = xr.load_dataset("map.nc")
    assert dict(data.prediction.sizes) == {"day": 3, "lat": 3, "lon": 4}
    cells = data.to_dataframe().reset_index()
    assert_allclose(cells.prediction, model.predict(cells))
    found = opened("netcdf:map.nc:prediction")
    cells = found.cells.rename(columns={"east": "lon", "north": "lat"})
    assert_allclose(found.values[1], model.predict(cells.assign(day=250)))
    save("x.tif", np.ones((2, 2)), Affine(2, 0, 0, 0, -2, 4), "EPSG:4326")
    assert "are the map's axes" in refused("predict m --input-raster lon=x.tif")


def test_a_vertical_datum_makes_no_other_crs(run, refused, hilly):
    save("high.tif", height(*centres(PLACE, (20, 40))), crs=f"{UTM}+5773")
    line = "predict hilly --input-raster height=high.tif -o map.tif"
    assert run(f"{line} --crs {UTM}") == run(f"{line} --like dem.tif") == (0, "", "")
    assert "far from the training data" in refused(f"{line} --crs EPSG:32632")


@pytest.mark.parametrize("crs", ["EPSG:4326", None])
@pytest.mark.parametrize(("west", "seam"), [(0, 0), (-180, 180)])
def test_a_raster_of_the_globe_has_no_seam(run, wells, crs, west, seam):
    table = pd.DataFrame({"lon": seam - 2 + wells.east, "lat": wells.north, "z": wells.depth})
    table["h"] = np.sin(wells.index)
    model = richer(table, ["lon", "lat", "h"], coordinates="lonlat", drift="h", epsilon=1)
    place = Affine(1, 0, west, 0, -1, 5)
    save("h.tif", np.sin(np.radians(centres(place, (7, 360))[0])), place, crs)
    assert run("predict m --cell 1 --input-raster h=h.tif -o m.tif").status == 0
    found = opened("m.tif")
    lon, lat = found.cells.east, found.cells.north
    assert_allclose(found.values[0], model.predict(np.c_[lon, lat, np.sin(np.radians(lon))]))
    assert run("predict m --cell 0.25 --input-raster h=h.tif -o m.tif").status == 0
    found = opened("m.tif")
    lon, lat = found.cells.east, found.cells.north
    expected = model.predict(np.c_[lon, lat, np.sin(np.radians(lon))])
    assert_allclose(found.values[0], expected, atol=1e-6)


EAST, NORTH = WEST + 100.0 * np.arange(40), SOUTH + 100.0 * np.arange(30)
FROM_NETCDF = "predict hilly --input-raster height=h.nc -o map.tif"


def terrain(north=NORTH):
    return xr.DataArray(height(EAST, north[:, None]), {"y": north, "x": EAST}, name="h")


def marked(field):
    field.x.attrs["axis"], field.y.attrs["standard_name"] = "X", "projection_y_coordinate"
    return field.rename(x="i", y="j")


def in_km(field):
    axes = {name: (name, field[name].values / 1000, {"units": "km"}) for name in "xy"}
    field = field.assign_coords(axes).assign_attrs(grid_mapping="crs")
    return field.to_dataset().assign(crs=((), 0, pyproj.CRS(UTM).to_cf()))


@pytest.mark.parametrize(
    "stored",
    [
        lambda field: field,
        lambda field: field.T,
        lambda field: field[::-1, ::-1],
        lambda field: marked(field).T.expand_dims(time=[1], axis=-1),
        in_km,
    ],
    ids=["plain", "east first", "mirrored", "known by attributes", "in km"],
)
def test_netcdf_is_placed_by_its_coordinates(run, hilly, stored):
    stored(terrain()).to_netcdf("h.nc")
    assert run(FROM_NETCDF) == (0, "", "")
    found = opened("map.tif")
    assert found.transform.almost_equals(Affine(100, 0, WEST - 50, 0, -100, SOUTH + 2950))
    assert_allclose(found.values[0], hilly.predict(found.cells))


def test_uneven_netcdf_is_resampled_but_gives_no_grid(run, refused, hilly):
    terrain(SOUTH + 5.0 * np.arange(30) ** 2).to_netcdf("h.nc")
    assert "uneven" in refused(FROM_NETCDF)
    assert run(f"{FROM_NETCDF} {SMALL}").status == 0
    found = opened("map.tif")
    assert_allclose(found.values[0], hilly.predict(found.cells))


@pytest.mark.parametrize(
    ("code", "marks"),
    [
        (-999, {"missing_value": np.int16(-999), "_FillValue": np.int16(-1)}),
        (-999, {"valid_min": np.int16(0)}),
        (3000, {"valid_range": np.int16([0, 2000])}),
        (3000, {"valid_range": np.float32([100, 800])}),
        (-32767, {}),
    ],
)
def test_packed_netcdf_and_its_empty_cells(run, hilly, code, marks):
    packed = (2 * terrain() - 101).astype("int16")
    packed[0, :3] = code
    packed.assign_attrs(marks, scale_factor=0.5, add_offset=50.5).to_netcdf("h.nc")
    assert run(FROM_NETCDF).status == 0
    found = opened("map.tif")
    empty = (found.cells.north == SOUTH) & (found.cells.east < WEST + 300)
    assert_allclose(found.values[0], np.where(empty, np.nan, hilly.predict(found.cells)))


def test_netcdf_that_is_not_one_raster(run, refused, hilly):
    for message, stored in {
        "does not say where": terrain().drop_vars("x"),
        "in order": terrain()[[0, 2, 1]],
        "2 bands": terrain().expand_dims(time=2),
        "no variable with two axes": terrain()[0],
        "netcdf:h.nc:h and netcdf:h.nc:g": xr.Dataset({"h": terrain(), "g": -terrain()}),
    }.items():
        stored.to_netcdf("h.nc")
        assert message in refused(FROM_NETCDF)
    assert run(FROM_NETCDF.replace("h.nc", "netcdf:h.nc:h")) == (0, "", "")
    assert "no raster 'k'" in refused(FROM_NETCDF.replace("h.nc", "netcdf:h.nc:k"))
    Path("h.nc").write_bytes(Path("h.nc").read_bytes()[:500])
    assert "Cannot read h.nc" in refused(FROM_NETCDF)


@pytest.mark.parametrize("crs", ["EPSG:2056", "EPSG:2263", "EPSG:3031", "EPSG:3857", "EPSG:5513"])
def test_a_netcdf_map_keeps_any_crs_and_can_be_read_again(run, flat, crs):
    assert run(f"predict flat {SMALL} --crs {crs} -o map.nc") == (0, "", "")
    assert run("predict flat --like map.nc -o map.tif") == (0, "", "")
    first, second = opened("map.nc"), opened("map.tif")
    assert first.crs == second.crs == crs
    assert_allclose(first.cells, second.cells)


@pytest.mark.parametrize("crs", ["EPSG:3067", "EPSG:3035", "EPSG:3067+3900"])
def test_a_code_means_the_same_in_a_flag_and_in_a_file(run, flat, crs):
    save("like.tif", np.ones((4, 4)), crs=crs)
    assert run(f"predict flat --like like.tif --crs {crs[:9]} -o map.tif") == (0, "", "")
    assert opened("map.tif").crs.to_epsg() == int(crs[5:9])


def test_one_system_has_many_spellings_but_one_datum():
    for code in (3035, 4326, 27700, 31467):
        crs = pyproj.CRS(code)
        assert same_crs(crs, pyproj.CRS(rasterio.CRS.from_wkt(crs.to_wkt("WKT1_ESRI"))))
    assert not same_crs(pyproj.CRS(23947), pyproj.CRS(24047))
    assert not same_crs(pyproj.CRS(32118), pyproj.CRS(2263))  # in metres, and in feet


def test_a_rotated_raster_is_read_tile_by_tile(run, hilly, monkeypatch):
    monkeypatch.setattr(raster, "_TILE", 7)
    place = Affine(100, 30, WEST - 2000, 30, -100, SOUTH + 3000)
    row, column = np.indices((70, 80)) + 0.5
    east, north = place.c + 100 * column + 30 * row, place.f + 30 * column - 100 * row
    save("turned.tif", height(east, north), place)
    assert run(f"predict hilly {SMALL} --input-raster height=turned.tif -o map.tif").status == 0
    found = opened("map.tif")
    assert_allclose(found.values[0], hilly.predict(found.cells))


@pytest.mark.parametrize("name", ["map.tif", "map.nc", "map.asc"])
def test_side_files_of_an_older_map_are_deleted(run, flat, name):
    for suffix in ("aux.xml", "ovr"):
        Path(f"{name}.{suffix}").touch()
    assert f"Deleted {name}.ovr" in run(f"predict flat --cell 500 -o {name}").err
    assert not list(Path().glob(f"{name}.*"))
