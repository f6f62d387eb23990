"""Labels of data frames that decide which number is which."""

import numpy as np
import pandas as pd
import pytest

import rbftune
from rbftune.sklearn import RBFRegressor

X = np.random.default_rng(0).random((20, 2))
Y = np.sin(4 * X[:, 0]) + X[:, 1]
TUNER = rbftune.Tuner(epsilon=2.0)


@pytest.mark.parametrize("labels", [[5, 7], [1, 0], ["depth", 2020]])
def test_labels_that_are_not_text_are_matched_too(labels, tmp_path):
    frame = pd.DataFrame(X, columns=labels)
    TUNER.fit(frame, Y).save(tmp_path / "m.rbf")
    model = rbftune.load(tmp_path / "m.rbf")
    np.testing.assert_allclose(model.predict(frame[labels[::-1]]), Y, atol=1e-8)
    np.testing.assert_allclose(model.predict(X), Y, atol=1e-8)


@pytest.mark.parametrize("labels", [("lat", "lon"), ("decimalLatitude", "LONG_DD"), ("Y", "X")])
def test_latitude_before_longitude_is_refused(labels):
    tuner = rbftune.Tuner(epsilon=2.0, coordinates="lonlat")
    with pytest.raises(rbftune.DataError, match="longitude first"):
        tuner.fit(pd.DataFrame(X, columns=labels), Y)
    assert tuner.fit(pd.DataFrame(X, columns=labels[::-1]), Y).inputs == labels[::-1]


def test_the_estimator_refuses_an_index_in_another_order():
    with pytest.raises(ValueError, match="same index in a different order"):
        RBFRegressor(**dict(TUNER)).fit(pd.DataFrame(X), pd.Series(Y).sort_values())


def test_folds_that_name_absent_rows_are_refused():
    with pytest.raises(rbftune.SettingsError, match="0 to 19"):
        RBFRegressor(cv=[([0], [20])]).fit(X, Y)


def test_names_that_would_not_load_do_not_replace_a_file(tmp_path):
    model = TUNER.fit(X, Y)
    model.save(tmp_path / "m.rbf")
    model.inputs = ("east",)
    with pytest.raises(rbftune.SettingsError, match="2 inputs"):
        model.save(tmp_path / "m.rbf")
    assert rbftune.load(tmp_path / "m.rbf").inputs is None
