"""Whole calls give by the compiled loops what they give by numpy."""

import numpy as np
import pytest
from fields import hills, rmse, scattered
from insides.models import CASES
from numpy.testing import assert_allclose, assert_array_equal
from rbftune_covariances import GeneralizedCauchy, Matern, Wendland

import rbftune
from rbftune import Tuner
from rbftune.kernels import Gaussian, MaternC0Product, MaternC2, Periodic

TUNED = {"name": "tikhonov", "lam": "auto"}


def assert_alike(compiled, call, share):
    with compiled():
        found = call()
    for own, expected in zip(found, call(), strict=True):
        assert_allclose(own, expected, rtol=0, atol=share * np.abs(expected).max())


@pytest.mark.parametrize("method", ["dense", "patches"])
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_model_predicts_alike(name, method, compiled):
    def call(case=CASES[name]):
        model = case.fit(method)
        return *model.predict(case.new, return_std=True), model.gradient(case.new)

    assert_alike(compiled, call, 1e-7)


def test_patches_that_need_care_are_cross_validated_alike(compiled):
    line = np.c_[np.linspace(0, 9, 900), np.zeros(900)]
    X = np.r_[line, [[4.0, 0.01]], np.add(line[::3], [0, 40])]  # one row alone holds a slope
    ridge = {"name": "tikhonov", "lam": 1e-4}
    tuner = Tuner(kernel="cubic", regularizer=ridge, method="patches")
    assert_alike(compiled, lambda: [tuner.errors(X, hills(X / 9))], 1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"anisotropy": "full", "degree": 1},
        {"kernel": "thin_plate_spline", "anisotropy": "axes"},
        {"kernel": MaternC2() + MaternC0Product(), "transform": "box_cox", "warp": "axes"},
        {"kernel": Periodic(period=0.7).on(0) * Gaussian().on(1), "degree": 0},
        {"categories": [2], "degree": 0},
        {"kernel": Matern(nu="auto") + Wendland() * GeneralizedCauchy()},
        {"inverse": "vecchia", "anisotropy": "axes", "degree": 0},
        {"inverse": "sera", "criterion": "rmse", "method": "dense"},
        {"criterion": "rmse", "cv": "era", "method": "dense", "anisotropy": "axes"},
    ],
    ids=range(9),
)
def test_scores_and_their_gradients_are_alike(settings, compiled):
    X, y = scattered(260, noise=0.05)
    X = np.c_[X, np.arange(len(X)) % 3] if "categories" in settings else X
    y = np.c_[y, np.where(X[:, 0] < 0.7, 1, np.exp(X[:, 1]))] + 5  # constant in some patches

    class Found(Exception):
        pass

    class Probe(rbftune.Search):
        name = "probe"

        def run(self, objective):
            middles = [
                p.decode(0.4 * p.encode(p.low) + 0.6 * p.encode(p.high))
                for p in objective.parameters
            ]
            at = [
                0.01 if p.role == "ridge" else v
                for p, v in zip(objective.parameters, middles, strict=True)
            ]
            score, slopes = objective.with_gradient(at)
            trial = objective.trials[-1]
            raise Found(score, slopes, trial.scores, np.log(trial.condition or 1) // 2)

    def call():
        own = {"regularizer": TUNED, "criterion": "likelihood", "method": "patches"} | settings
        with pytest.raises(Found) as found:
            Tuner(**own, search=Probe()).tune(X, y)
        return found.value.args

    assert_alike(compiled, call, 1e-6)


def test_the_same_rows_are_suspect(compiled):
    X, y = scattered(900, noise=0.01)
    y[[5, 444]] += 3
    tuner = Tuner(epsilon=3, regularizer={"name": "tikhonov", "lam": 1e-4}, outliers="discount")
    with compiled():
        assert tuner.tune(X, y).outliers.tolist() == [5, 444]


@pytest.mark.parametrize("degree", [-1, 0, 1])
def test_on_the_brink_of_singularity_a_fit_repeats_its_trial(degree, compiled, tmp_path):
    X, y = scattered(120)
    with compiled():
        result = Tuner(kernel="gaussian", degree=degree).tune(X, y)
        assert any(trial.failure for trial in result.trials)
        assert result.score == min(trial.score for trial in result.trials if trial.score)
        assert_array_equal(result.tuner.fit(X, y).predict(X), result.model.predict(X))
        result.model.save(tmp_path / "model.rbf")
        assert_allclose(rbftune.load(tmp_path / "model.rbf").refit(y).predict(X), y, atol=1e-4)


def test_noise_free_data_keep_their_accuracy(compiled):
    (X, y), (new, truth) = scattered(250), scattered(500, seed=1)
    with compiled():
        error = rmse(rbftune.tune(X, y).model.predict(new) - truth)
    assert error < 3 * rmse(rbftune.tune(X, y).model.predict(new) - truth) < 1e-4
