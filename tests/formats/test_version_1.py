"""Files as release 0.1.0 wrote them. Every later release must read them: never write them again.

Between them the models have names, two outputs, `sigma`, a matrix ε, a quadratic tail, repeated
points, and longitudes across ±180°.
"""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import rbftune

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected-v1.json").read_text())


@pytest.mark.parametrize("name", ["dense-v1", "patches-v1", "subset-v1"])
def test_a_model_predicts_what_it_did(name):
    model, expected = rbftune.load(HERE / f"{name}.rbf"), EXPECTED[name]
    prediction, std = model.predict(expected["X"], return_std=True)
    assert_allclose(prediction, expected["prediction"], rtol=1e-9)
    assert_allclose(std, expected["std"], rtol=1e-7)
    assert_allclose(model.gradient(expected["X"]), expected["gradient"], rtol=1e-8)
    assert list(model.inputs or ()) == (expected["inputs"] or [])
    assert list(model.outputs or ()) == (expected["outputs"] or [])


def test_a_tuner_means_what_it_did():
    assert rbftune.Tuner.model_validate_json((HERE / "tuner-v1.json").read_text()) == rbftune.Tuner(
        kernel="wendland_c2",
        regularizer={"name": "tikhonov", "lam": "auto"},
        inverse={"name": "sera", "ratio": 0.25, "seed": 3, "repeats": 2},
        cv={"name": "era", "k": 5, "seed": 1},
        search={"name": "grid", "low": 1e-6, "high": 1, "count": 7, "log": True},
        criterion="mae",
        epsilon=[2, 3],
        degree=1,
        anisotropy="axes",
    )
