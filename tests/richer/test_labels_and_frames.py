"""Which cells match a label, and the way back from the frame to the user's units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rbftune._data.columns import Columns
from rbftune._data.warp import Warp

LABELS = ("007", "1.10", "3", "4.0", "05", "005", "None", "nan")


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        *[("007", "007"), ("7", None), ("1.1", None), ("03", None), ("3.0", "3"), ("4", "4.0")],
        *[(7, "007"), (7.0, "007"), (1.1, "1.10"), (4, "4.0"), (5, None)],
        *[(None, None), (np.nan, None)],
    ],
)
def test_text_matches_text_and_a_number_the_one_label_that_spells_it(cell, label):
    for kind in (object, None):
        code = Columns(2, labels={1: LABELS}).codes(1, np.array([cell], kind))
        assert code == (-1 if label is None else LABELS.index(label))


@pytest.mark.parametrize("bend", [-8, -0.5, 0, 1e-9, 3, 12])
def test_a_warp_is_undone_within_the_data_and_beyond(bend):
    points = np.column_stack([np.linspace(-4, 9, 27), np.arange(27.0)])
    warp = Warp(np.array([bend], float), np.array([-1.0]), np.array([5.0]))
    assert_allclose(warp.undo(warp(points)), points, atol=1e-9)
