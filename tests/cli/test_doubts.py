import rbftune


def test_an_outlier_is_named_by_its_line(run, wells):
    wells.loc[7, "depth"] += 30
    wells.to_csv("wells.csv", index=False)
    report = run("tune wells.csv --kernel matern_c2 --json --plot fit.png").json
    assert report["outliers"] == [9]
    assert "line 9" in report["warnings"][0]
    assert "--outliers keep" in report["warnings"][0]
    assert run("tune wells.csv --kernel matern_c2 --json --outliers keep").json["outliers"] == []


def test_the_points_at_are_matched_by_name(run, refused, wells):
    X = wells[["east", "north"]]
    (X + 1).assign(note="far")[["north", "note", "east"]].to_csv("far.csv", index=False)
    expected = rbftune.Tuner(epsilon=1).tune(X, wells.depth, at=X + 1).score
    found = run("tune wells.csv --no-auto --epsilon 1 --at far.csv --json").json["score"]
    assert abs(found / expected - 1) < 1e-6
    X[["east"]].to_csv("far.csv", index=False)
    assert "north" in refused("tune wells.csv --at far.csv")
