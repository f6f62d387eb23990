"""Sobol indices against those that are known exactly."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from simulators.functions import design

import rbftune
from rbftune import Tuner


def test_ishigami():
    X = (2 * design(200) - 1) * np.pi
    y = np.sin(X[:, 0]) * (1 + X[:, 2] ** 4 / 10) + 7 * np.sin(X[:, 1]) ** 2
    found = rbftune.tune(X, y).model.importance()
    assert_allclose(found.first, [0.3139, 0.4424, 0], atol=0.05)
    assert_allclose(found.total, [0.5576, 0.4424, 0.2437], atol=0.05)


def test_bounds_labels_and_outputs():
    table = pd.DataFrame(design(40, 2), columns=["a", "b"]).assign(kind=["p", "q"] * 20)
    y = pd.DataFrame({"sum": table.a + 2 * table.b + (table.kind == "q"), "flat": 3.0})
    model = Tuner(kernel="cubic", drift="kind").fit(table, y)
    found = model.importance(bounds={"a": (0, 3), "b": (0, 1)})
    assert_allclose(found.first, np.c_[[9, 4, 3], [0, 0, 0]] / 16, atol=0.005)
    assert_allclose(found.total, found.first, atol=0.005)
    assert repr(found).splitlines()[1].split()[0] == "a"
    assert "<th>total (sum)</th>" in found._repr_html_()
    assert [len(ax.patches) for ax in found.plot().axes] == [6, 6]


def test_one_input():
    x = np.linspace(0, 1, 9)
    assert_allclose(Tuner(kernel="cubic").fit(x, x**2).importance().first, [1], atol=0.01)


def test_the_summary_names_the_inputs_whose_index_is_nil():
    table = pd.DataFrame(design(60, 4), columns=["a", "b", "weak", "idle"])
    result = rbftune.tune(table, np.sin(3 * table.a) + table.b**2 + 0.1 * table.weak)
    assert any("hardly depends on idle:" in note for note in result.notes)
    assert (result.model.importance().total < 1e-3).tolist() == [False, False, False, True]
