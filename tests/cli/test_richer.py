"""Drift, labels, transforms, warps and sums, from the flags to the predictions."""

import io
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rbftune
from rbftune._cli.settings import parse_kernel
from rbftune.kernels import Gaussian, MaternC0, Periodic, Product, Sum

FIXED = "--no-auto --epsilon 0.5 --regularizer tikhonov:lam=0.01"
tuner = partial(rbftune.Tuner, epsilon=0.5, regularizer={"name": "tikhonov", "lam": 0.01})
SOILS, CODES = ["clay", "sand, wet; 2", 'loam "B"', "none"], ["007", "7", "1.10"]


@pytest.fixture
def plots(wells):
    row = np.arange(len(wells))
    table = pd.DataFrame({"site": [f"s{i}" for i in row], "soil": np.take(SOILS, row % 4)})
    table = table.join(wells).assign(height=500 + 300 * np.sin(row), code=np.take(CODES, row % 3))
    table["depth"] += 9 + row % 4 + row % 3 - table.height / 200
    table.to_csv("plots.csv", index=False)
    return table


def printed(done):
    assert done.status == 0, done.err
    return pd.read_csv(io.StringIO(done.out), dtype={"code": str})


@pytest.mark.parametrize(
    ("flags", "inputs"),
    [
        ("--drift HEIGHT --categories code,Soil", "soil east north height code"),
        ("--drift 6 --categories 2,7", "soil east north height code"),
        ("--inputs north,east --drift height --categories 7,soil", "north east height code soil"),
        ("--inputs code,4,3,soil --drift 6 --categories code", "code north east soil height"),
    ],
)
def test_named_columns_become_inputs_and_other_text_is_ignored(run, plots, flags, inputs):
    report = run(f"tune plots.csv {FIXED} --similarity 0.5,1;0.7,2 --json --save m {flags}").json
    assert (report["inputs"], report["targets"]) == (inputs.split(), ["depth"])
    assert report["tuner"]["drift"] == ["height"]
    roles = {"drift": "height", "categories": ["soil", "code"], "similarity": [[0.5, 1], [0.7, 2]]}
    model = tuner(**roles).fit(plots[inputs.split()], plots.depth)
    found = printed(run("predict m plots.csv --std"))
    assert (list(found.soil), list(found.code)) == (list(plots.soil), list(plots.code))
    assert_allclose([found.prediction, found["std"]], model.predict(plots, return_std=True))


@pytest.mark.parametrize("kind", ["xlsx", "npy", "semicolons", "no header"])
def test_labels_in_every_kind_of_table(run, plots, kind):
    table = plots[["soil", "east", "north", "code", "depth"]]
    with open("t", "wb") as file:
        if kind == "xlsx":
            table.to_excel(file, index=False)
        elif kind == "npy":
            np.save(file, table.to_records(False, {"soil": "U20", "code": "U4"}))
        else:
            table.to_csv(file, index=False, sep=";", decimal=",", header=kind != "no header")
    assert run(f"tune t {FIXED} --drift 1,4 --categories 4 --save m").status == 0
    found = printed(run("predict m t --inputs 1,2,3,4"))
    model = tuner(drift=[0, 3], categories=[3]).fit(table.iloc[:, :4], table.depth)
    assert_allclose(found.prediction, model.predict(table))
    assert list(found.iloc[:, 0]) == list(table.soil)


def test_codes_in_an_array_of_floats_match_those_in_text(run, refused, wells):
    table = np.column_stack([wells.east, wells.index % 2 + 7, wells.depth])
    table[3, 1], table[4, 1] = np.nan, -9
    np.save("t.npy", table)
    line = f"tune t.npy {FIXED} --categories 2 --missing=-9 --drop-missing --json --save m"
    assert run(line).json["dropped"] == 2
    Path("p").write_text("0.5,7\n0.5,7.0\n0.5,8\n")
    seven, again, eight = printed(run("predict m p")).prediction
    assert seven == again != eight
    Path("p").write_text("0.5,7\n0.5,007\n")
    assert "label '007' in column 2 (line 2)" in refused("predict m p")


def test_without_a_header_labels_are_found_by_position(run, plots):
    plots[["soil", "east", "north", "depth"]].to_csv("t", index=False, header=False)
    plots[["soil", "east", "north"]].to_csv("p", index=False, header=False)
    assert run(f"tune t {FIXED} --categories 1 --at p --save m").status == 0
    expected = rbftune.load("m").predict(plots[["soil", "east", "north"]].to_numpy())
    assert_allclose(printed(run("predict m p")).prediction, expected)


def test_a_new_or_missing_label_is_refused_with_its_line(run, refused, plots):
    line = f"tune plots.csv {FIXED} --inputs east,north --categories code"
    assert run(f"{line} --save m").status == 0
    for cell, cause in (("1.1", "label '1.1' in code (line 102)"), ("NA", "Line 102 has no value")):
        Path("p").write_text("north,code,east\n" + "1,7,1\n" * 100 + f"1,{cell},1\n")
        for command in ("predict m p", f"{line} --at p"):
            assert "Error: p: " in (error := refused(command))
            assert cause in error


def test_a_label_that_the_model_knows_is_never_missing(run, plots):
    plots.assign(soil=np.where(plots.east > 2, "NA", "EU")).to_csv("t", index=False)
    assert run(f"tune t {FIXED} --inputs 3,4,soil --target depth --missing ? --save m").status == 0
    assert printed(run("predict m t")).prediction.notna().all()


def test_at_gives_the_librarys_score_and_blames_its_own_lines(run, refused, plots):
    at = plots[::3].assign(east=plots.east + 0.4)
    at.to_csv("p", index=False)
    line = f"tune plots.csv {FIXED} --inputs east,north --target depth --drift soil,height --at p"
    X = plots[["east", "north", "soil", "height"]]
    expected = tuner(drift=["soil", "height"]).tune(X, plots.depth, at=at)
    assert run(f"{line} --json").json["score"] == pytest.approx(expected.score)
    Path("p").write_text("east,north,soil,height\n" + "1,1,clay,1\n" * 99 + "1,95,clay,1\n")
    assert "p: The longitude or latitude in line 101" in refused(f"{line} --coordinates lonlat")


def test_the_summary_and_the_outliers_lines(run, plots):
    plots.loc[20, "depth"] += 30
    plots.loc[[2, 4], "soil"] = "", "Clay"
    plots.to_csv("t", index=False)
    line = "tune t --drift height,code --categories soil,code --drop-missing --kernel gaussian"
    done = run(f"{line} --anisotropy none --degree 0")
    for phrase in ("line 22 (", "height: -0.005", "soil: 5 labels", "each of 3 labels", "'site'"):
        assert phrase in " ".join(done.out.split())
    assert "Took 'Clay' and 'clay' in soil as two labels" in " ".join(done.out.split())


def test_flags_toml_and_json_give_one_fit(run, plots):
    line = "tune plots.csv --no-auto --json"
    flags = (
        "--kernel matern_c2+gaussian:epsilon=2,weight=1e+0 --epsilon 0.5 --transform log:shift=1 "
        "--warp 1,-2 --regularizer tikhonov:lam=auto --drift height --categories soil,7"
    )
    first = run(f"{line} {flags} --save a")
    tuner = first.json["tuner"]
    assert (tuner["warp"], tuner["transform"]["shift"]) == ([1, -2], 1)
    assert (tuner["kernel"]["terms"][1]["epsilon"], tuner["categories"]) == (2, ["soil", "code"])
    Path("c.json").write_text(first.out)
    Path("c.toml").write_text("""
        kernel.name = "sum"
        kernel.terms = ["matern_c2", { kernel = "gaussian", epsilon = 2, weight = 1 }]
        epsilon = 0.5
        transform = "log:shift=1"
        warp = [1, -2]
        regularizer = "tikhonov:lam=auto"
        drift = "height"
        categories = ["soil", "code"]
    """)
    for config in ("c.json", "c.toml"):
        assert run(f"{line} --config {config} --save b").json["tuner"] == tuner
        assert_allclose(rbftune.load("b").predict(plots), rbftune.load("a").predict(plots))
    again = rbftune.Tuner(**tuner).fit(plots[first.json["inputs"]], plots.depth)
    assert_allclose(printed(run("predict a plots.csv")).prediction, again.predict(plots))


def test_a_saved_tuners_positions_count_its_inputs(run, refused, plots):
    Path("c").write_text(rbftune.Tuner(drift=2).model_dump_json())
    line = f"tune plots.csv {FIXED} --config c --target depth --json --inputs east,north"
    report = run(f"{line},height").json
    assert report["tuner"]["drift"] == ["height"]
    assert "so 2 is column 'height'" in report["notes"][0]
    assert "Name the column with --drift" in refused(line)
    assert run(line, "--drift", "").json["tuner"]["drift"] == []


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("a + b+c", [{"kernel": {"name": name}} for name in "abc"]),
        (
            "a:s='x+y',n=1e+3+b:epsilon=+1,+2",
            [
                {"kernel": {"name": "a", "s": "x+y", "n": 1000}},
                {"kernel": {"name": "b"}, "epsilon": [1, 2]},
            ],
        ),
    ],
)
def test_sums_as_text(text, terms):
    assert parse_kernel(text) == {"name": "sum", "terms": terms}


def test_a_tree_as_text():
    text = "(gaussian:on=x,y + matern_c0:on=x,y,weight=0.5) * periodic:period=7,on=day,epsilon=2"
    space = Sum(
        terms=[Gaussian().on(["x", "y"]), {"kernel": MaternC0().on(["x", "y"]), "weight": 0.5}]
    )
    expected = Product(terms=[space, {"kernel": Periodic(period=7).on("day"), "epsilon": 2}])
    assert rbftune.Tuner(kernel=parse_kernel(text)).kernel == expected
    text = "(gaussian + matern_c0):on=x,y + periodic * gaussian:weight=2"
    terms = [
        (Gaussian() + MaternC0()).on(["x", "y"]),
        {"kernel": Periodic() * Gaussian(), "weight": 2},
    ]
    assert rbftune.Tuner(kernel=parse_kernel(text)).kernel == Sum(terms=terms)


def test_a_name_that_is_like_an_argument_stays_as_it_is(refused):
    assert "n_jobs.csv" in refused("tune n_jobs.csv")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--drift hight", "Did you mean 'height'"),
        ("--categories 0", "a number from 1 to 7"),
        ("--drift depth --target depth", "chosen twice"),
        ("--inputs east,site", "name it in --categories site"),
        ("--inputs east,zone", "If the column holds labels, name it in --categories"),
        ("--inputs east --drift east", "at least one coordinate"),
        ("--inputs east --kernel gaussian+", "no kernel named ''"),
        ("--inputs east --warp 1,2", "warp is for 2 axes"),
        ("--inputs east --target height --transform log:shift=-201", "(line 13)"),
    ],
)
def test_refusals(refused, plots, flags, cause):
    plots.insert(0, "zone", np.take(["1a", "2b"], plots.index % 2))
    plots.drop(columns="code").to_csv("t", index=False)
    assert cause in refused(f"tune t {FIXED} {flags}")
