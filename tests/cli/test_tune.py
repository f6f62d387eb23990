import errno
import os
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

import rbftune
from rbftune import Tuner
from rbftune._cli.settings import parse_part

QUICK = "--no-auto --epsilon 1"


def test_the_default_is_the_automatic_recipe(run, wells):
    expected = rbftune.tune(wells[["east", "north"]].to_numpy(), wells.depth, kernel="matern_c0")
    report = run("tune wells.csv --kernel matern_c0 --json").json
    assert Tuner(**report["tuner"]).kernel.name == "matern_c0"
    assert_allclose(report["epsilon"], expected.epsilon, rtol=1e-4)
    assert report["score"] == pytest.approx(expected.score, rel=1e-4)
    assert (report["n"], report["inputs"], report["targets"]) == (40, ["east", "north"], ["depth"])


def test_no_auto_is_the_composed_tuner(run, wells):
    expected = Tuner().tune(wells[["east", "north"]], wells.depth)
    status, out, err = run("tune wells.csv --no-auto")
    assert (status, err) == (0, "")
    assert out.startswith("File          wells.csv: 40 rows used, 0 dropped\n")
    assert str(expected).splitlines()[:3] == out.splitlines()[1:4]


def test_every_argument_has_a_flag(run):
    flags = {
        "kernel": "gaussian",
        "regularizer": "tikhonov:lam=.01",
        "inverse": "sera:ratio=0.5,seed=2",
        "cv": "era:k=20",
        "search": "grid:values=1,2",
        "criterion": "mae",
        "degree": "-1",
        "anisotropy": "none",
        "coordinates": "lonlat",
        "method": "dense",
        "outliers": "keep",
        "outputs": "shared",
        "limits": "-5,null",
        "calibration": "global",
        "transform": "identity",
        "warp": "none",
        "allowance": "1",
    }
    elsewhere = "gradient_lam", "ignored_gradients", "chosen_on", "kept", "crs"
    assert {*flags, "epsilon", "drift", "categories", "similarity", *elsewhere} == {
        *Tuner.model_fields
    }
    report = run("tune wells.csv --no-auto --json", *(f"--{k}={v}" for k, v in flags.items())).json
    assert Tuner(**report["tuner"]) == Tuner(
        kernel="gaussian",
        regularizer={"name": "tikhonov", "lam": 0.01},
        inverse={"name": "sera", "ratio": 0.5, "seed": 2},
        cv={"name": "era", "k": 20},
        search={"name": "grid", "values": [1, 2]},
        criterion="mae",
        epsilon=report["epsilon"],
        degree=-1,
        coordinates="lonlat",
        limits=(-5, None),
    )


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("a", {}),
        ("a:x=1,y=auto,z=True", {"x": 1, "y": "auto", "z": True}),
        ("a: x = 1e-3 , y = null", {"x": 0.001, "y": None}),
        ("a:x=1,.5,y=[2]", {"x": [1, 0.5], "y": [2]}),
        ("a:x=[[1,2],[3,4]],y=b", {"x": [[1, 2], [3, 4]], "y": "b"}),
        ("a:x='1,y=2',y=\"3\"", {"x": "1,y=2", "y": "3"}),
        ("a:seed=12345678901234567891", {"seed": 12345678901234567891}),
    ],
)
def test_the_syntax_of_a_part(text, settings):
    assert parse_part(text) == {"name": "a", **settings}


@pytest.mark.parametrize(
    ("text", "epsilon"),
    [
        ("2", 2),
        ("2,.5", [2, 0.5]),
        ("[2, 3]", [2, 3]),
        ("[[2,-1],[0,3]]", [[2, -1], [0, 3]]),
        ("2,-1;0,3", [[2, -1], [0, 3]]),
    ],
)
def test_epsilon(run, text, epsilon):
    assert run("tune wells.csv --no-auto --json --epsilon", text).json["epsilon"] == epsilon


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_win_over_a_toml_file(run, encoding):
    text = (
        'kernel = "misspelt"\nepsilon = 2\ncv = "era:k=4"\n[regularizer]\nname = "qr"\ntol = 1e-9'
    )
    Path("t.toml").write_text(text, encoding=encoding)
    report = run("tune wells.csv --config t.toml --kernel matern_c0 --no-auto --json").json
    assert Tuner(**report["tuner"]) == Tuner(
        kernel="matern_c0",
        epsilon=2,
        degree=-1,
        cv={"name": "era", "k": 4},
        regularizer={"name": "qr", "tol": 1e-9},
    )


def test_a_dumped_tuner_or_a_report_repeats_the_fit(run):
    first = run("tune wells.csv --kernel matern_c0 --json")
    for text in (first.out, Tuner(**first.json["tuner"]).model_dump_json()):
        Path("t.json").write_text(text)
        again = run("tune wells.csv --config t.json --json").json
        assert again["tuner"] == first.json["tuner"]
        assert again["score"] == pytest.approx(first.json["score"])


def test_columns_and_the_readers_notes(run, wells):
    table = wells.assign(site=list("abcd") * 10, error=1 + wells.east, other=wells.north**3)
    table.loc[2, ["depth", "other"]] = -999
    text = table.to_csv(index=False, sep=";", decimal=",")
    Path("odd.txt").write_text(f"1;2\n{text}", encoding="cp1251")
    line = (
        f"tune odd.txt {QUICK} --regularizer tikhonov:lam=0.1 --target depth,other --inputs 1,2 "
        "--groups site --sigma error --missing=-999 --drop-missing --skip 1 --header "
        "--delimiter semicolon --decimal comma --encoding cp1251"
    )
    kept, report = table.drop(2), run(line, "--json").json
    expected = Tuner(epsilon=1, regularizer={"name": "tikhonov", "lam": 0.1}).tune(
        kept[["east", "north"]], kept[["depth", "other"]], groups=kept.site, sigma=kept.error
    )
    assert report["score"] == pytest.approx(expected.score)
    assert_allclose(report["noise"], expected.noise)
    assert [report[key] for key in ("n", "dropped", "groups", "sigma")] == [39, 1, "site", "error"]
    assert "line 5" in " ".join(report["notes"])
    summary = run(line).out
    assert "39 rows used, 1 dropped; groups: site; sigma: error" in summary
    assert "Dropped 1 row(s)" in summary


def test_a_model_keeps_names_only_from_a_header(run, wells):
    np.save("bare.npy", wells.to_numpy())
    assert "column 1, column 2" in run(f"tune bare.npy {QUICK} --save bare").out
    run(f"tune wells.csv {QUICK} --save named")
    bare, named = rbftune.load("bare"), rbftune.load("named")
    assert (bare.inputs, bare.outputs) == (None, None)
    assert (named.inputs, named.outputs) == (("east", "north"), ("depth",))
    assert_allclose(named.predict(wells), wells.depth, atol=1e-8)


def test_plot_and_progress_leave_standard_output_to_json(run):
    done = run(f"tune wells.csv {QUICK} --plot fit --progress --jobs 1 --json")
    assert done.json["n"] == 40
    assert "Fitting" in done.err
    assert imread("fit", format="png").std() > 0


def test_messages_name_lines_and_flags(refused):
    Path("twice.csv").write_text("# wells\nx,z\n1,5\n\n2,6\n1,7\n3,1\n")
    message = refused("tune twice.csv --no-auto")
    assert message.startswith(
        "Error: twice.csv: The same point has different values in lines 3 and 6"
    )
    assert "--regularizer tikhonov:lam=auto" in message


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--kernel gausian", "--kernel: There is no kernel named 'gausian'. Did you mean"),
        ("--cv era:q=3", "--cv: era has no setting 'q'"),
        ("--cv era:p=0", "--cv: p: Input should be greater than or equal to 1, not 0."),
        ("--cv era:3", "--cv: Cannot read 'era:3'"),
        ("--cv era:p=", "--cv: Cannot read"),
        ("--cv era:p=2,p=3", "given twice"),
        ("--search grid:values=[1,2", "Cannot read"),
        ("--search grid:values=1", "list in brackets"),
        ("--epsilon nan", "--epsilon: epsilon must be"),
        ("--epsilon 0,5", "--epsilon: epsilon must be"),
        ("--epsilon 1,2,3", "epsilon is for 3 axes"),
        ("--method sparse", "--method: There is no method 'sparse'"),
        ("--kernel cubic --degree 0", "needs a tail of degree 1"),
        ("--jobs 0", "--jobs must be"),
        ("--target dept", "wells.csv: There is no column 'dept'"),
        ("--sheet 1 --skip 99", "wells.csv: "),
        ("--config absent.toml", "Cannot read absent.toml"),
        ("--config wells.csv", "wells.csv is not valid TOML"),
    ],
)
def test_bad_settings(refused, flags, message):
    assert message in refused(f"tune wells.csv {flags}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'kernal = "cubic"', "t: A tuner has no setting 'kernal'. Did you mean 'kernel'?"),
        (b"n_jobs = 2", "no setting 'n_jobs'"),
        (b"degree = -2", "t: degree: Input should be greater"),
        (b"[cv]\nk = 3", "t: cv: "),
        (b'{"kernel": ', "t is not valid JSON"),
        (b"\xff\xfa\xfb\xfc", "t is not valid"),
    ],
)
def test_bad_configuration(refused, content, message):
    Path("t").write_bytes(content)
    assert message in refused("tune wells.csv --config t")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--save ./wells.csv", "also an input"),
        ("--config t.toml --save t.toml", "also an input"),
        ("--save a.png --plot ./a.png", "both a.png"),
        ("--save absent/model", "folder does not exist"),
        ("--save .", "is a folder"),
        ("--save -", "name of a file"),
        ("--plot fit.docx", "cannot write a .docx"),
    ],
)
def test_outputs_are_checked_before_the_data_are_read(refused, flags, message):
    Path("t.toml").touch()
    assert message in refused(f"tune wells.csv --target absent {flags}")
    assert sorted(os.listdir()) == ["t.toml", "wells.csv"]


def test_a_full_disk_does_not_lose_the_summary(run, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run(f"tune wells.csv {QUICK} --save model")
    assert (status, err) == (2, "Error: Cannot write model: No space left on device.\n")
    assert "CV error" in out
    assert os.listdir() == ["wells.csv"]


def test_usage(run, refused):
    assert run("--version") == (0, f"rbftune {rbftune.__version__}\n", "")
    assert refused("tune absent.csv").startswith("Error: Cannot read absent.csv")
    assert run("tune wells.csv --kernal cubic").status == 2
    for command in ("", "tune", "predict", "plugins"):
        status, out, _ = run(f"{command} --help")
        assert (status, out.isascii(), out[:6]) == (0, True, "Usage:")


def test_plugins(run):
    assert "wendland_c2" in run("plugins").out
    assert "wendland_c2" in str(run("plugins --json").json)
