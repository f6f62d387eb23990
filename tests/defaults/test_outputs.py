"""Each output is fitted as well as it would be alone, and the whole acts as one model."""

import numpy as np
import pandas as pd
import pytest
from fields import hills, rmse, scattered
from numpy.testing import assert_allclose, assert_array_equal

import rbftune
from rbftune.sklearn import RBFRegressor

FIXED = {"epsilon": 2, "regularizer": {"name": "tikhonov", "lam": 1e-3}, "degree": 0}
X, SMOOTH = scattered(70)
NEW = scattered(40, seed=9)[0]
NOISY = np.abs(X[:, 0] - 0.5) + np.random.default_rng(1).normal(0, 0.05, 70)
UNLIKE = pd.DataFrame({"head": SMOOTH, "salt": NOISY})
GAPPED = UNLIKE.assign(salt=UNLIKE.salt.where(np.arange(70) % 3 > 0))


@pytest.fixture(scope="module")
def result():
    return rbftune.tune(X, GAPPED)


def test_unlike_outputs_are_fitted_as_they_are_alone():
    result = rbftune.tune(X, UNLIKE)
    for place, name in enumerate(UNLIKE):
        alone = rbftune.tune(X, UNLIKE[name])
        assert_allclose(result.model.predict(NEW)[:, place], alone.model.predict(NEW), atol=1e-9)
        assert result[name].score == pytest.approx(alone.score)
    assert "model of its own" in result.notes[0]


def test_an_output_with_gaps_is_fitted_on_its_own_rows(result):
    known = GAPPED.salt.notna().to_numpy()
    alone = rbftune.tune(X[known], NOISY[known])
    assert_allclose(result.model["salt"].predict(NEW), alone.model.predict(NEW), atol=1e-4)
    assert_array_equal(np.isnan(result.errors), GAPPED.isna())
    assert result.score == pytest.approx(np.sqrt(np.nanmean(result.errors**2)), rel=0.2)
    assert not result.warnings


def test_the_whole_answers_as_its_outputs_do(result, tmp_path):
    result.model.save(tmp_path / "model")
    for model in (result.model, rbftune.load(tmp_path / "model"), result.model.refit(GAPPED)):
        assert model.outputs == ("head", "salt")
        for key, place in (("head", 0), (-1, 1)):
            own = result[key].model
            for call in ("interval", "covariance", "trend"):
                whole = np.asarray(getattr(model, call)(NEW))[..., place]
                assert_allclose(whole, getattr(own, call)(NEW), rtol=1e-4, atol=1e-7)
            assert_allclose(model.gradient(NEW)[:, place], model[key].gradient(NEW))
        assert model.sample(NEW, 3).shape == (3, 40, 2)


@pytest.mark.parametrize("name", ["epsilon", "tuner", "trials", "alternatives"])
def test_what_differs_names_the_way_to_ask(result, name):
    with pytest.raises(rbftune.UnsupportedError, match=r"result\[key\]"):
        getattr(result, name)


def test_an_outputs_tuner_gives_its_model(result):
    again = result["head"].tuner.fit(X, SMOOTH)
    assert_allclose(again.predict(NEW), result.model.predict(NEW)[:, 0], atol=1e-9)


@pytest.mark.parametrize("key", ["sal", 2, 1.0, True])
def test_an_unknown_output_is_refused(result, key):
    with pytest.raises(rbftune.RbfTuneError, match="no output"):
        result[key]


def test_sharing_is_kept_where_it_costs_nothing_or_is_asked_for():
    for result in (
        rbftune.tune(X, np.c_[NOISY, 5 - 300 * NOISY]),
        rbftune.tune(X, UNLIKE, outputs="shared"),
        rbftune.Tuner().tune(X, GAPPED),
    ):
        assert result.tuner.outputs == "shared"
        assert_array_equal(result[0].epsilon, result[1].epsilon)
        assert_allclose(result[1].model.predict(NEW), result.model.predict(NEW)[:, 1], atol=1e-9)


def test_a_tuner_tunes_each_output_when_told():
    result = rbftune.Tuner(outputs="separate").tune(X, UNLIKE)
    assert [result[k].epsilon for k in UNLIKE] == [
        rbftune.Tuner().tune(X, UNLIKE[k]).epsilon for k in UNLIKE
    ]


def test_many_snapshots_share_a_model_and_an_unlike_output_does_not_spoil_it():
    def snapshots(points):
        return np.column_stack([hills(points + shift) for shift in np.linspace(0, 0.5, 30)])

    alike, mixed = (rbftune.tune(X, Y) for Y in (snapshots(X), np.c_[NOISY, snapshots(X)]))
    assert alike.tuner.outputs == "shared"
    errors = [rmse(own.model.predict(NEW)[:, -30:] - snapshots(NEW)) for own in (alike, mixed)]
    assert errors[1] < 1.2 * errors[0]
    assert mixed[0].score < 1.1 * rbftune.tune(X, NOISY).score


def test_an_output_with_no_value_is_refused():
    with pytest.raises(rbftune.DataError, match="no value at all in column salt"):
        rbftune.Tuner(**FIXED).fit(X, UNLIKE.assign(salt=np.nan))


def test_the_estimator_does_the_same(result):
    values, std = RBFRegressor().fit(X, GAPPED).predict(NEW, return_std=True)
    assert_allclose((values, std), result.model.predict(NEW, return_std=True))


def test_the_summary_and_the_plot_show_each_output_with_its_score(result):
    titles = " ".join(f"{ax.get_title()} {ax.get_xlabel()}" for ax in result.plot().axes)
    for name in GAPPED:
        assert f"Output        {name}" in str(result)
        assert f"CV error      {result[name].score:.4g}" in str(result)
        assert name in titles
        assert f"{result[name].score:.4g}" in titles


def test_a_refit_finds_its_outputs_by_name_and_one_output_keeps_its_gaps():
    Y = pd.DataFrame({"exact": hills(X), "noisy": np.where(np.arange(len(X)) < 5, np.nan, NOISY)})
    model = rbftune.tune(X, Y).model
    assert_allclose(
        model.refit(Y[["noisy", "exact"]]).predict(NEW)[:, ::-1], model.predict(NEW), atol=1e-6
    )
    assert_allclose(model["noisy"].refit(Y.noisy).predict(NEW), model.predict(NEW)[:, 1], atol=1e-6)
    assert RBFRegressor().fit(X, Y).score(X, Y) > 0.5


def test_snapshots_with_gaps_share_a_model_and_one_bad_sensor_is_one_warning():
    rng = np.random.default_rng(0)
    Y = np.column_stack([hills(X + shift) for shift in np.linspace(0, 0.5, 20)])
    Y += rng.normal(0, 0.02, Y.shape)
    Y[rng.random(Y.shape) < 0.03] = np.nan
    Y[5] = 30
    result = rbftune.tune(X, Y)
    assert result.outliers.tolist() == [5]
    assert len(result.warnings) == 1
    assert len({str(result[k].epsilon) for k in range(20)}) <= 2
