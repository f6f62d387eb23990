"""The command and Python take the same columns of text as labels."""

import numpy as np
import pandas as pd
import pytest

import rbftune

LINE = "tune t.csv --no-auto --epsilon 1 --json"
TUNER = rbftune.Tuner(epsilon=1)


def saved(wells, cells):
    wells.insert(1, "more", np.resize(cells, len(wells)))
    wells.to_csv("t.csv", index=False)
    table = pd.read_csv("t.csv")
    return table.drop(columns="depth"), table.depth


def test_text_that_recurs_is_labels_with_a_note(run, refused, wells):
    result = TUNER.tune(*saved(wells, ["clay", "sand", "peat"]))
    report = run(f"{LINE} --save m").json
    assert report["inputs"] == list(result.model.inputs) == ["east", "more", "north"]
    assert report["score"] == pytest.approx(result.score)
    assert report["notes"] == list(result.notes)
    assert "Took more as labels ('clay', 'peat' and 'sand')" in report["notes"][0]
    assert "tune again with --inputs" in refused("predict m --cell 1")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([f"well {row}" for row in range(40)], "40 labels in 40 rows"),
        (["wet", "dry", ""], "no label|no value"),
        ([*["not detected"] * 37, "1.5", "2.5", "3.5"], "numbers as text"),
    ],
)
def test_other_text_is_refused_as_an_input_and_so_not_chosen(run, refused, wells, cells, cause):
    with pytest.raises(rbftune.DataError, match=cause):
        TUNER.tune(*saved(wells, cells))
    assert any(each in refused(f"{LINE} --inputs east,more") for each in cause.split("|"))
    report = run(LINE).json
    assert report["inputs"] == ["east", "north"]
    assert "Ignored column 'more'" in report["notes"][0]


@pytest.mark.parametrize("numbers", [["5"], ["0", "1"], ["1.5", "2e-3", "-7"]])
def test_numbers_with_a_typo_never_become_labels(refused, wells, numbers):
    cells = [*np.resize(numbers, 39), "l"]
    with pytest.raises(rbftune.DataError, match="numbers as text, with 'l' in row 39"):
        TUNER.tune(*saved(wells, cells))
    assert "Line 41 has 'l'" in refused(LINE)
