"""Gradients, a warm start and suggestions on the command line."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rbftune

FIXED = "--no-auto --kernel matern_c4 --epsilon 1"


@pytest.fixture
def runs(wells):
    table = wells[:15].assign(de=np.cos(wells.east), dn=wells.north * 0.4)
    table.loc[3, "de"] = np.nan
    table.to_csv("runs.csv", index=False)
    return table


@pytest.mark.parametrize(
    ("flags", "used"),
    [
        ("de,dn", [1, 1]),
        (",5 --inputs 1,2 --target 3", [np.nan, 1]),
        ("de,dn --ignored-gradients east", [np.nan, 1]),
    ],
)
def test_gradients_are_no_inputs_and_may_have_gaps(run, runs, flags, used):
    report = run(f"tune runs.csv {FIXED} --save m --json --gradients {flags}").json
    assert (report["inputs"], report["targets"], report["n"]) == (["east", "north"], ["depth"], 15)
    tuner, X = rbftune.Tuner(kernel="matern_c4", epsilon=1), runs[["east", "north"]]
    expected = tuner.fit(X, runs.depth, gradients=runs[["de", "dn"]] * used)
    assert_allclose(rbftune.load("m").predict(X / 2), expected.predict(X / 2))


def test_gradients_must_match_the_inputs(refused, runs):
    assert "one for each of the inputs" in refused("tune runs.csv --gradients de --target depth")


def test_a_model_is_retuned_in_place(run, wells):
    wells[:36].to_csv("early.csv", index=False)
    before = run("tune early.csv --save m --json").json["tuner"]
    after = run("tune wells.csv --start m --save m --json").json["tuner"]
    assert (after["kernel"], after["chosen_on"]) == (before["kernel"], 36)
    assert len(rbftune.load("m").centers) == 40


def test_suggestions_are_those_of_the_model(run, refused, wells):
    run(f"tune wells.csv {FIXED} --save m")
    model = rbftune.load("m")
    found = pd.read_csv(StringIO(run("suggest m --count 3 --goal max --bounds 0,1,1,2").out))
    assert list(found) == ["east", "north"]
    assert_allclose(found, model.suggest(3, "max", bounds=[(0, 1), (1, 2)]))
    assert (pd.read_csv(StringIO(run("suggest m -n 2 --set north=1").out)).north == 1).all()
    sites = pd.DataFrame(
        {"site": [f"=A{k}" for k in range(40)], "north": wells.east / 2, "east": wells.north}
    )
    sites.to_csv("sites.csv", index=False)
    found = pd.read_csv(StringIO(run("suggest m -n 2 --candidates sites.csv").out))
    assert found.site.tolist() == ("'" + model.suggest(2, candidates=sites).site).tolist()
    assert "for each of east and north" in refused("suggest m --bounds 0,1")
    assert "no goal 'best'" in refused("suggest m --goal best")
