"""Files with each feature of format version 3. Every later release must read them as they are.

The model has two outputs of their own. One has a suspect row and a `shifted_power`, and the other
gaps and a limit. The first six points of `X` lie around the suspect. Another model is of
clusters, so its error bars grow between them.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rbftune
from rbftune._storage.schema import FEATURES

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected-v3.json").read_text())


def test_a_model_opens_whole():
    model, X = rbftune.load(HERE / "outputs-v3.rbf"), EXPECTED["X"]
    assert_allclose(model.predict(X, return_std=True), EXPECTED["prediction and std"], rtol=1e-7)
    assert_allclose(model.interval(X), EXPECTED["interval"], rtol=1e-7)
    assert [[*model.notes], [*model.warnings]] == EXPECTED["notes and warnings"]
    assert (model.outputs, model["rain"].tuner.limits) == (("zinc", "rain"), (0, None))


def test_error_bars_that_grow_open_whole():
    model = rbftune.load(HERE / "growth-v3.rbf")
    assert_allclose(model.predict(EXPECTED["X"], return_std=True), EXPECTED["growth"], rtol=1e-7)


def test_a_tree_of_kernels_opens_whole():
    model = rbftune.load(HERE / "tree-v3.rbf")
    assert_allclose(model.predict(EXPECTED["X"], return_std=True), EXPECTED["tree"], rtol=1e-7)
    assert [term.kernel.name for term in model.tuner.kernel.terms] == ["matern_c2", "product"]


def test_a_model_of_gradients_opens_whole():
    model = rbftune.load(HERE / "slopes-v3.rbf")
    assert_allclose(model.predict(EXPECTED["X"], return_std=True), EXPECTED["slopes"], rtol=1e-7)
    assert model.tuner.gradient_lam == (1e-4, 1e-3)


def test_a_model_of_dates_and_a_crs_opens_whole():
    model = rbftune.load(HERE / "dates-v3.rbf")
    X = pd.DataFrame(EXPECTED["X"], columns=["x", "y"]).assign(date=pd.Timestamp("2020-01-10"))
    assert_allclose(model.predict(X, return_std=True), EXPECTED["dates"], rtol=1e-7)
    assert model.crs == "EPSG:32633"


def test_the_chances_at_a_pile_open_whole():
    model = rbftune.load(HERE / "piles-v3.rbf")
    assert_allclose(model.probability(EXPECTED["X"], 0), EXPECTED["piles"], rtol=1e-6)


def test_a_tuner_means_what_it_did():
    assert rbftune.Tuner.model_validate_json((HERE / "tuner-v3.json").read_text()) == rbftune.Tuner(
        outliers="confine",
        outputs="separate",
        limits=(None, 100),
        transform={"name": "shifted_power", "power": 0.5, "tail": "low", "edge": 100, "margin": 2},
    )


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_is_in_a_file(feature):
    assert any(f'"{feature}"'.encode() in path.read_bytes() for path in HERE.glob("*.rbf"))
