"""Files with each feature of format version 2. Every later release must read them as they are."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rbftune

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected-v2.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_model_predicts_what_it_did(name):
    model, expected = rbftune.load(HERE / f"{name}.rbf"), EXPECTED[name]
    prediction, std = model.predict(expected["X"], return_std=True)
    assert_allclose(prediction, expected["prediction"], rtol=1e-9)
    assert_allclose(std, expected["std"], rtol=1e-7)
