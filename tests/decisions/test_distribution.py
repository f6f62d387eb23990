"""Quantiles and chances of exceeding."""

import numpy as np
import pandas as pd
import pytest
from fields import hills, scattered
from numpy.testing import assert_allclose
from scipy.stats import norm

import rbftune
from rbftune import Tuner

X, Y = scattered(300, noise=0.1)
NEW = np.random.default_rng(1).random((40, 2))
FIXED = {"kernel": "matern_c2", "epsilon": 3, "regularizer": {"name": "tikhonov", "lam": 0.01}}
WILD = np.r_[Y[0] + 30, Y[1:]]
CASES = {
    "plain": ({}, Y),
    "log": ({"transform": "log"}, np.exp(Y)),
    "limits": ({"limits": (0, 1)}, Y.clip(0, 1)),
    "patches": ({"method": "patches"}, Y),
    "subset": ({"method": "subset"}, Y),
    "suspect": ({"outliers": "confine"}, WILD),
}


@pytest.mark.parametrize("noise", [True, False])
@pytest.mark.parametrize("case", CASES)
def test_quantiles_chances_and_intervals_agree(case, noise):
    settings, y = CASES[case]
    model, points = Tuner(**FIXED, **settings).fit(X, y), np.r_[NEW, X[:1] + 0.01]
    ends = model.quantile(points, [0.05, 0.95], include_noise=noise)
    if noise:
        assert_allclose(ends, model.interval(points, 0.9))
    for share, values in zip((0.05, 0.95), ends, strict=True):
        for point, value in list(zip(points, values, strict=True))[-6:]:
            chance = model.probability([point], value, include_noise=noise)[0]
            if case == "limits" and value in (0, 1):  # much of the chance sits on the limit
                assert chance <= 1 - share
            else:
                assert chance == pytest.approx(1 - share, abs=1e-6)


def test_without_a_transform_they_are_the_normals():
    model = Tuner(**FIXED).fit(X, Y)
    law = norm(*model.predict(NEW, return_std=True))
    assert_allclose(model.quantile(NEW, 0.2), law.ppf(0.2))
    assert_allclose(model.probability(NEW, [0.3, 0.5]), law.sf([[0.3], [0.5]]), atol=1e-8)


def test_what_cannot_or_must_happen():
    model = Tuner(**FIXED, transform="log", limits=(None, 3)).fit(X, np.exp(Y).clip(0, 3))
    assert (model.probability(NEW, [-1, 0, 3, 4]).T == [1, 1, 0, 0]).all()


def test_of_places_given_a_chance_about_that_share_exceed():
    rng = np.random.default_rng(2)
    points = rng.random((5400, 2))
    y = np.exp(hills(points) + rng.normal(0, 0.4, len(points)))
    chances = rbftune.tune(points[:400], y[:400]).model.probability(points[400:], 1.5)
    bins = pd.DataFrame({"said": chances, "seen": y[400:] > 1.5}).groupby(chances // 0.2).mean()
    assert len(bins) == 5
    assert_allclose(bins.seen, bins.said, atol=0.06)


def test_shapes_and_layers():
    model = Tuner(**FIXED).fit(X, pd.DataFrame({"a": Y, "b": -Y}))
    assert model.quantile(NEW, [0.1, 0.5, 0.9]).shape == (3, 40, 2)
    assert_allclose(model.probability(NEW, 0.2)[:, 1], model["b"].probability(NEW, 0.2))
    grid = model["a"].predict_grid({"x1": [0.1, 0.4], "x2": [0.7]}, quantile=0.9, above=[0.25])
    points = [[0.1, 0.7], [0.4, 0.7]]
    assert_allclose(grid["quantile_0.9"].values.ravel(), model["a"].quantile(points, 0.9))
    assert_allclose(
        grid["probability_above_0.25"].values.ravel(), model["a"].probability(points, 0.25)
    )


@pytest.mark.parametrize("share", [0, 1, 90, np.nan, "high", [[0.5]]])
def test_a_share_lies_between_zero_and_one(share):
    with pytest.raises(rbftune.SettingsError, match="between 0 and 1"):
        Tuner(**FIXED).fit(X[:20], Y[:20]).quantile(NEW, share)


@pytest.mark.parametrize(("sign", "noise"), [(1, 0), (1, 0.2), (-1, 0.2)])
def test_the_chance_of_leaving_a_pile_holds(sign, noise, tmp_path):
    rng = np.random.default_rng(3)
    points = rng.random((3300, 2))
    y = sign * np.maximum(hills(2 * points) - 1 + rng.normal(0, noise, len(points)), 0)
    rbftune.tune(points[:300], y[:300]).model.save(tmp_path / "model")
    model = rbftune.load(tmp_path / "model")
    said = model.probability(points[300:], min(sign * 1e-9, 0), include_noise=noise > 0)
    seen = y[300:] > min(sign * 1e-9, 0)
    assert said.mean() == pytest.approx(seen.mean(), abs=0.04)
    assert np.mean((said - seen) ** 2) < 0.5 * seen.var()
