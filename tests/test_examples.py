"""The examples on real data report errors that hold on unseen cells, and save their figures."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run an example in an empty folder, and return what it prints."""

    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", [name, *arguments])
        monkeypatch.syspath_prepend(EXAMPLES)
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
        assert imread(tmp_path / "output" / f"{name}.png")[..., :3].std() > 0.1
        return capsys.readouterr().out

    return run


def number(label, printed):
    return float(re.search(rf"{label}[ \[]+([\d.]+)", printed)[1])


def test_terrain(run):
    printed = run("terrain")
    held_out = number("Held-out error:", printed)
    assert number("Chosen epsilon:", printed) > 0
    assert held_out < number("standard deviation is", printed) / 3
    assert number("CV error:", printed) == pytest.approx(held_out, rel=0.1)


def test_coast(run):
    printed = run("coast")
    held_out = number("Held-out error:", printed)
    assert "per degree" in printed
    assert held_out < number("standard deviation is", printed) / 2
    assert number("CV error:", printed) == pytest.approx(held_out, rel=0.1)
    assert 90 < number("Within 2 std:", printed) < 99


def test_stations(run):
    assert number("True error:", run("stations")) < 0.07


def test_compare_inverses(run):
    printed = run("compare_inverses", "output/compare_inverses.png", "--points", "120")
    scores = dict(re.findall(r"^(ERA|Vecchia, by neighbors 30) +\S+ +(\S+)", printed, re.MULTILINE))
    exact, sparse = map(float, scores.values())
    assert sparse == pytest.approx(exact, rel=0.01)


def test_franke(run):
    rows = {name: rest for name, *rest in map(str.split, run("franke").splitlines()[1:6])}
    errors = {name: float(row[2]) for name, row in rows.items()}
    assert min(errors, key=errors.get) == "inverse_multiquadric"
    assert errors["thin_plate_spline"] == pytest.approx(0.00123, rel=0.01)
    assert all(1 / 6 < float(row[1]) / float(row[2]) < 6 for row in rows.values())


def test_poisson(run):
    printed = run("poisson")
    for method in ("dense", "patches"):
        assert number(f"{method}: order", printed) > 3
        assert number(f"{method}: order .* error", printed) < 2e-3


def test_mesh(run):
    printed = run("mesh")
    assert number("gaussian: CV error", printed) < number("spline: CV error", printed)
    assert number("gaussian: .* folded cells:", printed) > 0
    assert number("spline: .* folded cells:", printed) == 0


def test_surrogate(run):
    printed = run("surrogate")
    assert number("Chosen model.*runs:", printed) < number("Plain model.*runs:", printed) / 3


def test_design_study(run):
    printed = run("design_study")
    assert number("found: -", printed.replace("-", "- ")) > 0.99 * number(
        "grid: -", printed.replace("-", "- ")
    )
    assert number("from both:", printed) < number("from the fine runs:", printed) / 5
