import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import model_selection as selection
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import rbftune
from rbftune.regularizers import Tikhonov
from rbftune.sklearn import RBFRegressor

rng = np.random.default_rng(0)
X, NEW = rng.random((40, 2)), rng.random((9, 2))
y = np.sin(4 * X[:, 0]) + X[:, 1] + 0.05 * rng.normal(size=40)
GROUPS = np.arange(40) % 8
TUNER = rbftune.Tuner(regularizer=Tikhonov(lam=0.01), epsilon=2, degree=0)


def fixed(**changes):
    return RBFRegressor(**dict(TUNER) | changes)


@parametrize_with_checks([RBFRegressor()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_scikit_learns_check_of_column_names():
    check_dataframe_column_names_consistency("RBFRegressor", fixed())


def test_it_takes_every_argument_of_a_tuner():
    assert RBFRegressor().get_params().keys() == {*rbftune.Tuner.model_fields, "n_jobs"}


def test_it_is_the_automatic_recipe_with_what_is_given_fixed():
    estimator = RBFRegressor(kernel="matern_c0", degree=0).fit(X, y)
    expected = rbftune.tune(X, y, kernel="matern_c0", degree=0)
    assert estimator.result_.tuner == expected.tuner
    assert_array_equal(estimator.predict(NEW), expected.model.predict(NEW))


def test_groups_sigma_std_and_several_outputs():
    Y, sigma = np.column_stack([y, y**2]), 1 + X[:, 0]
    estimator = pickle.loads(pickle.dumps(fixed().fit(X, Y, groups=GROUPS, sigma=sigma)))
    expected = TUNER.tune(X, Y, groups=GROUPS, sigma=sigma)
    assert_allclose(estimator.result_.errors, expected.errors)
    for noise in (True, False):
        assert_allclose(
            estimator.predict(NEW, return_std=True, include_noise=noise),
            expected.model.predict(NEW, return_std=True, include_noise=noise),
        )


def test_names_reach_the_model():
    estimator = fixed().fit(pd.DataFrame(X, columns=["a", "b"]), pd.Series(y, name="z"))
    assert (estimator.result_.model.inputs, estimator.result_.model.outputs) == (("a", "b"), ("z",))
    assert estimator.fit(X, y).result_.model.inputs is None


def test_pipeline():
    pipeline = make_pipeline(StandardScaler(), fixed())
    pipeline.set_params(rbfregressor__regularizer__lam=0.5).fit(X, y, rbfregressor__groups=GROUPS)
    scale = StandardScaler().fit(X).transform
    model = TUNER.model_copy(update={"regularizer": Tikhonov(lam=0.5)}).fit(
        scale(X), y, groups=GROUPS
    )
    assert_allclose(
        pipeline.predict(NEW, return_std=True), model.predict(scale(NEW), return_std=True)
    )


@pytest.mark.parametrize(
    ("given", "grid"),
    [
        (Tikhonov(lam=3), {}),
        ("tikhonov", {}),
        ({"name": "tikhonov", "lam": 3}, {}),
        (None, {"regularizer": ["tikhonov"]}),
        ("qr", {"regularizer": [Tikhonov()]}),
    ],
)
def test_grid_search_over_a_parts_settings(given, grid):
    lams, before = [10, 1e-2], repr(given)
    search = selection.GridSearchCV(
        fixed(regularizer=given), grid | {"regularizer__lam": lams}, cv=2
    )
    expected = [
        selection.cross_val_score(fixed(regularizer=Tikhonov(lam=lam)), X, y, cv=2).mean()
        for lam in lams
    ]
    assert expected[0] < expected[1]
    assert_allclose(search.fit(X, y).cv_results_["mean_test_score"], expected)
    assert clone(search.best_estimator_).get_params()["regularizer__lam"] == 1e-2
    assert repr(given) == before


def test_nested_settings_keep_the_others_and_are_listed():
    estimator = RBFRegressor(cv={"name": "era", "k": 4, "seed": 7}, regularizer="tikhonov")
    assert estimator.get_params()["regularizer__lam"] == Tikhonov().lam
    assert estimator.set_params(cv__k=5).cv == rbftune.cv.Era(k=5, seed=7)
    assert estimator.set_params(**estimator.get_params()).cv == rbftune.cv.Era(k=5, seed=7)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"regularizer__lam": 1}, "Set regularizer"),
        ({"regularizer": "tikhonov", "regularizer__lamm": 1}, "Did you mean 'lam'"),
        ({"regularizer": Tikhonov(), "regularizer__lam": -1}, "at least 0"),
        ({"cv": selection.KFold(), "cv__n_splits": 3}, "setting of a part"),
        ({"kernal": "gaussian"}, "Invalid parameter"),
    ],
)
def test_a_wrong_parameter_is_never_dropped(params, message):
    with pytest.raises(ValueError, match=message):
        RBFRegressor().set_params(**params)


@pytest.mark.parametrize(
    ("cv", "groups"),
    [
        (selection.KFold(3, shuffle=True, random_state=1), None),
        (selection.GroupKFold(3), GROUPS),
        (selection.LeaveOneGroupOut(), GROUPS),
        (list(selection.KFold(3).split(X)), None),
        (4, None),
    ],
)
def test_a_splitter_supplies_the_folds(cv, groups):
    refits = selection.cross_val_predict(fixed(), X, y, cv=cv, groups=groups)
    assert_allclose(fixed(cv=cv).fit(X, y, groups=groups).result_.errors, y - refits, atol=1e-10)


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
@pytest.mark.parametrize(
    ("cv", "groups", "message"),
    [
        (selection.ShuffleSplit(3, random_state=0), None, "partition"),
        (selection.TimeSeriesSplit(3), None, "partition"),
        (selection.RepeatedKFold(n_splits=2, n_repeats=2), None, "partition"),
        ([(train[1:], test) for train, test in selection.KFold(3).split(X)], None, "other rows"),
        (selection.KFold(3), GROUPS, "splits a group"),
    ],
)
def test_other_splitters_are_refused_and_leave_no_stale_model(cv, groups, message):
    estimator = fixed().fit(X, y).set_params(cv=cv)
    with pytest.raises(rbftune.SettingsError, match=message):
        estimator.fit(X, y, groups=groups)
    with pytest.raises(NotFittedError):
        estimator.predict(X)


def test_masked_entries_are_refused():
    with pytest.raises(rbftune.DataError, match="masked"):
        fixed().fit(X, np.ma.masked_greater(y, 1))
    with pytest.raises(rbftune.DataError, match="masked"):
        fixed().fit(X, y).predict(np.ma.masked_greater(X, 0.9))


def test_without_scikit_learn():
    code = "import sys; sys.modules['sklearn'] = None; import rbftune.sklearn"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install --upgrade scikit-learn" in run.stderr.splitlines()[-1]


def test_a_setting_deep_in_a_tree_of_kernels_is_a_parameter():
    def tree(period):
        return rbftune.kernels.Gaussian() + rbftune.kernels.Periodic(period=period).on(0)

    path, estimator = "kernel__terms__1__kernel__kernel__period", RBFRegressor(kernel=tree(7))
    assert estimator.get_params()[path] == 7
    assert clone(estimator).set_params(**{path: 3}).kernel == tree(3)
