"""The error where the user will predict."""

import numpy as np
import pytest
from fields import rmse

import rbftune

WAVES = np.random.default_rng(0).normal(size=(2, 200)) * (RATES := np.geomspace(3, 150, 200))
PHASES = np.random.default_rng(1).uniform(0, 7, 200)
TUNER = {"kernel": "matern_c2", "regularizer": {"name": "tikhonov", "lam": "auto"}, "degree": 0}


def relief(X):
    return np.cos(X @ WAVES + PHASES) @ (1 / RATES)


def survey(kind, n):
    """Points to fit, and points to predict at."""
    X, new = np.split(np.random.default_rng(2).random((n + 4000, 2)), [n])
    if kind == "lines":
        X[:, 1] = np.round(X[:, 1] * 6) / 6 + 0.02 * np.sin(9 * X[:, 0])
    if kind == "holes":
        inside = [np.linalg.norm(each % 0.5 - 0.25, axis=1) < 0.18 for each in (X, new)]
        return X[~inside[0]], new[inside[1]]
    return X, new


@pytest.mark.parametrize(("method", "n"), [("dense", 600), ("patches", 1500)])
@pytest.mark.parametrize("kind", ["random", "lines", "holes"])
def test_the_score_is_the_error_at_the_points_given(kind, method, n):
    (X, new), tuner = survey(kind, n), rbftune.Tuner(**TUNER, method=method)
    result = tuner.model_copy(update={"epsilon": 10}).tune(X, relief(X), at=new)
    truth = rmse(result.model.predict(new) - relief(new))
    assert truth / 1.5 < result.score < 1.5 * truth
    assert (rmse(result.errors) < truth / 1.5) == (kind != "random")
    assert "at the points given" in str(result)
    assert "holds only" not in " ".join(result.warnings)


@pytest.mark.parametrize("kind", ["random", "lines"])
def test_without_points_wide_gaps_are_warned_of(kind):
    X = survey(kind, 400)[0]
    warnings = " ".join(rbftune.Tuner(**TUNER).tune(X, relief(X)).warnings)
    assert ("holds only" in warnings) == (kind == "lines")


@pytest.mark.parametrize(
    ("at", "words"),
    [(np.zeros((0, 2)), "no rows"), ([[1, 2, 3]], "2 columns"), ([[0, np.nan]], "NaN")],
)
def test_bad_points_are_refused_by_name(at, words):
    X = survey("random", 20)[0]
    with pytest.raises(rbftune.DataError, match=words) as caught:
        rbftune.tune(X, relief(X), at=at)
    assert "at ha" in str(caught.value)


def test_a_band_across_a_map_is_warned_of():
    X = np.random.default_rng(0).random((4000, 2))
    X = X[np.abs(X[:, 0] - X[:, 1]) < 0.06]
    assert "their whole range" in " ".join(rbftune.tune(X, relief(X)).warnings)
