import io

import pandas as pd
from numpy.testing import assert_allclose

import rbftune


def test_an_outlier_is_named_by_its_line(run, wells):
    wells.loc[7, "depth"] += 30
    wells.to_csv("wells.csv", index=False)
    report = run("tune wells.csv --kernel matern_c2 --json --plot fit.png").json
    assert report["outliers"] == [9]
    assert "line 9" in report["warnings"][0]
    assert "--outliers discount" in report["warnings"][0]
    assert run("tune wells.csv --kernel matern_c2 --json --outliers keep").json["outliers"] == []


def test_the_points_at_are_matched_by_name(run, refused, wells):
    X = wells[["east", "north"]]
    (X + 1).assign(note="far")[["north", "note", "east"]].to_csv("far.csv", index=False)
    expected = rbftune.Tuner(epsilon=1).tune(X, wells.depth, at=X + 1).score
    found = run("tune wells.csv --no-auto --epsilon 1 --at far.csv --json").json["score"]
    assert abs(found / expected - 1) < 1e-6
    X[["east"]].to_csv("far.csv", index=False)
    assert "north" in refused("tune wells.csv --at far.csv")


def test_a_code_is_refused_by_its_line_with_the_flags_that_mend_it(run, refused, wells):
    wells.loc[7, "east"] = -9999
    wells.to_csv("wells.csv", index=False)
    message = refused("tune wells.csv --no-auto")
    assert "line 9" in message
    assert (flags := "--missing=-9999 --drop-missing") in message
    assert run(f"tune wells.csv --no-auto --json {flags}").json["dropped"] == 1


def test_targets_with_gaps_and_models_of_their_own(run, wells):
    rain = (wells.east - 2).clip(0).where(wells.index % 4 > 0)
    wells.assign(rain=rain).to_csv("wells.csv", index=False)
    report = run("tune wells.csv --target depth,rain --json --save model --plot fit.png").json
    assert (report["n"], report["dropped"], report["tuner"]) == (40, 0, None)
    assert [own["tuner"]["limits"] for own in report["outputs"]] == [[None, None], [0, None]]
    assert "rain has gaps (lines 2, 6" in " ".join(report["notes"])
    found = pd.read_csv(io.StringIO(run("predict model wells.csv --std").out))
    assert_allclose(found.prediction_depth, wells.depth, atol=1e-3)
    assert_allclose(found.prediction_rain, (wells.east - 2).clip(0), atol=0.1)
