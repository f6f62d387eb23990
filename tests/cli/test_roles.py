"""Which columns of a field file become inputs, and what each written file holds."""

from io import StringIO
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose

import rbftune

FIXED = "--no-auto --kernel matern_c2 --epsilon 0.5"


def chosen(run, text, flags=""):
    Path("t.txt").write_text(text, encoding="utf-8")
    report = run(f"tune t.txt {FIXED} --json --save m {flags}").json
    return report["inputs"], report["targets"], report["n"]


def predicts_as(wells, names=("east", "north")):
    X = wells[list(names)].to_numpy()
    expected = rbftune.Tuner(kernel="matern_c2", epsilon=0.5).fit(X, wells.depth).predict(X / 2)
    assert_allclose(rbftune.load("m").predict(X / 2), expected, atol=1e-3)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "numbers", [np.arange(40) + 1, 1000 + 7 * np.arange(40), np.arange(40) * 37 % 101 + 20_000]
)
def test_station_numbers_are_no_input(run, wells, numbers, header):
    wells.insert(0, "stn", numbers)
    chosen(run, wells.to_csv(index=False, header=header))
    predicts_as(wells)


def test_a_station_may_have_moved(run, wells):
    table = pd.concat([wells[:10].reset_index(names="station")] * 3, ignore_index=True)
    table.loc[0, "east"] += 0.01
    assert chosen(run, table.to_csv(index=False))[0] == ["east", "north"]


@pytest.mark.parametrize("name", ["NO3", "NO2", "NO", "number"])
def test_a_measurement_is_no_serial_number(run, wells, name):
    for values in (wells.depth * 3, (wells.depth * 3 + 5).round()):
        assert chosen(run, wells.assign(**{name: values}).to_csv(index=False))[1] == [name]


@pytest.mark.parametrize("header", [True, False])
def test_whole_numbers_that_matter_stay_an_input(run, wells, header):
    table = pd.DataFrame({"level": np.arange(40) + 1, "a": wells.east, "b": wells.north})
    table["value"] = table.level / 5 + wells.depth
    assert len(chosen(run, table.to_csv(index=False, header=header))[0]) == 3


@pytest.mark.parametrize(
    "names",
    ["XCOORD,YCOORD", "UTM_E,UTM_N", "utmx,utmy", "x_rd,y_rd", "Easting (ft),Northing (ft)", "E,N"],
)
def test_coordinates_by_their_many_names(run, wells, names):
    rows = wells[["depth", "east", "north"]].to_csv(index=False, header=False)
    assert chosen(run, f"zinc,{names}\n{rows}")[:2] == (names.split(","), ["zinc"])
    rows = (
        wells.assign(level=wells.index % 7).iloc[:, [3, 0, 1, 2]].to_csv(index=False, header=False)
    )
    chosen(run, f"level,{names},zinc\n{rows}", "--crs 32633 --errors e.gpkg")
    assert_allclose(gpd.read_file("e.gpkg").get_coordinates(), wells[["east", "north"]])


def test_components_are_no_coordinates(run, wells):
    assert chosen(run, "a,force_x,force_y\n" + wells.to_csv(index=False, header=False))[1] == [
        "force_y"
    ]


def test_degrees_are_found_by_name(run, refused, wells):
    table = pd.DataFrame({"level": wells.index % 7, "lat": wells.north, "lon": wells.east})
    text = table.assign(t=wells.depth).to_csv(index=False)
    assert chosen(run, text, "--crs 4326 --anisotropy none")[0] == ["lon", "lat", "level"]
    assert "Begin with 'lon' and 'lat'" in refused("tune t.txt --crs 4326 --inputs level,lon,lat")


def test_dates_that_only_log_the_work_are_no_input(run, wells):
    days = pd.Timestamp("2021-05-01") + pd.to_timedelta(wells.east.rank() // 8, "D")
    shuffled = days.sample(frac=1, random_state=0).to_numpy()
    table = wells.assign(sampled=days, last_edited_date=shuffled, measured=shuffled)
    assert chosen(run, table.to_csv(index=False))[0] == ["east", "north", "measured"]


def test_a_missing_date_is_a_missing_input(run, refused, wells):
    wells.insert(0, "date", [None, *np.resize(["2021-01-15", "2021-01-17"], 39)])
    assert chosen(run, wells.to_csv(index=False), "--drop-missing")[::2] == (
        ["date", "east", "north"],
        39,
    )
    assert "Line 2 has no value in column 'date'" in refused("tune t.txt")


def test_a_coordinate_is_no_default_target(run, refused, wells):
    assert chosen(run, wells[["depth", "east", "north"]].to_csv(index=False))[1] == ["depth"]
    assert chosen(run, wells.assign(year=2000 + wells.index % 3).to_csv(index=False))[1] == [
        "depth"
    ]
    wells[["east", "north"]].to_csv("t.csv", index=False)
    assert "--target" in refused("tune t.csv")


@pytest.mark.parametrize(
    "form", ["{d}°{m}'{s:.2f}\"{side}", "{side} {d} {m} {s:.2f}", "{d}:{m}:{s:.2f}{side}"]
)
def test_degrees_minutes_and_seconds(run, wells, form):
    def spelled(angle, side):
        minutes, s = divmod(angle * 3600, 60)
        return form.format(d=int(minutes // 60), m=int(minutes % 60), s=s, side=side)

    rows = [f"{spelled(a, 'W')},{spelled(b, 'N')},{v}" for a, b, v in wells.to_numpy()]
    chosen(run, "\n".join(["lon,lat,depth", *rows]), "--coordinates cartesian")
    predicts_as(wells.assign(east=-wells.east))


def test_names_with_spaces_in_aligned_columns(run, wells):
    towns = np.resize(["Bad Ischl", "Linz", "St. Anton am Arlberg"], 40)
    rows = [
        f"{a:9.6f} {b:9.6f} {v:9.6f} {t}" for (a, b, v), t in zip(wells.values, towns, strict=True)
    ]
    chosen(run, "\n".join(["east north depth town", *rows]), "--inputs east,north --target depth")
    predicts_as(wells)


@pytest.mark.parametrize("line", ["> line 7", "# Taken from https://example.org/wells"])
def test_segment_marks_and_comments_are_no_data(run, wells, line):
    rows = wells.to_csv(sep="\t", index=False, header=False).splitlines()
    assert "http" not in str(chosen(run, "\n".join([line, *rows[:9], line, *rows[9:]])))
    predicts_as(wells)


def test_a_date_is_an_input_and_one_can_be_mapped(run, refused, wells):
    wells.insert(0, "date", np.resize(["2021-01-15", "2021-01-17", "2021-01-20"], 40))
    assert chosen(run, wells.to_csv(index=False))[0] == ["date", "east", "north"]
    assert "--set date=" in refused("predict m --cell 1")
    found = pd.read_csv(StringIO(run("predict m --cell 1 --set date=16.1.2021").out))
    assert list(found) == ["east", "north", "prediction"]
    expected = rbftune.load("m").predict(found.assign(date=np.datetime64("2021-01-16")))
    assert_allclose(found.prediction, expected)
    assert "such as 2024-01-31" in refused("predict m --cell 1 --set date=12")


def test_a_file_holds_what_its_suffix_says(run, refused):
    run(f"tune wells.csv {FIXED} --save m")
    run("predict m wells.csv -o out.tsv")
    assert list(pd.read_csv("out.tsv", sep="\t")) == ["east", "north", "depth", "prediction"]
    for suffix in ("kml", "xlsx", "parquet", "html", "csv.gz"):
        assert "Cannot write" in refused(f"predict m wells.csv -o out.{suffix}")
    assert "does not fit" in refused("predict m --cell 1 --format csv -o out.tif")
    assert "does not fit" in refused("predict m --cell 1 --format csv -o other.rbf")
    assert "model" in refused("tune wells.csv --save new.csv")


def test_a_model_replaces_only_a_model(run, refused, wells):
    Path("notes").write_text("mine")
    assert "not a model" in refused("tune wells.csv --save notes")
    run(f"tune wells.csv {FIXED} --save m")
    with pytest.raises(rbftune.RbfTuneError, match="not a model"):
        rbftune.load("m").save("notes")
    assert Path("notes").read_text() == "mine"
    assert run(f"tune wells.csv {FIXED} --save m").status == 0


def test_an_ascii_raster_has_east_across_and_its_own_projection(run, wells):
    degrees = pd.DataFrame({"lat": 50 + wells.north, "lon": wells.east, "depth": wells.depth})
    chosen(run, degrees.to_csv(index=False), "--crs 4326")
    Path("map.prj").write_text(rasterio.CRS.from_epsg(32617).to_wkt())
    run("predict m --cell 0.5 -o map.asc")
    with rasterio.open("map.asc") as file:
        assert (tuple(file.bounds), file.crs.is_geographic) == ((0, 50, 4, 53), True)
    chosen(run, degrees.to_csv(index=False))
    assert "Deleted map.prj" in run("predict m --cell 0.5 -o map.asc").err
    with rasterio.open("map.asc") as file:
        assert (tuple(file.bounds), file.crs) == ((0, 50, 4, 53), None)
