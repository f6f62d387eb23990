"""The error where the user will predict."""

import contourpy
import numpy as np
import pytest
from fields import rmse
from scipy.interpolate import LinearNDInterpolator, RBFInterpolator

import rbftune

WAVES = np.random.default_rng(0).normal(size=(2, 200)) * (RATES := np.geomspace(3, 150, 200))
PHASES = np.random.default_rng(1).uniform(0, 7, 200)
TUNER = {"kernel": "matern_c2", "regularizer": {"name": "tikhonov", "lam": "auto"}, "degree": 0}


def relief(X):
    return np.cos(X @ WAVES + PHASES) @ (1 / RATES)


def survey(kind, n):
    """Points to fit, and points to predict at."""
    rng = np.random.default_rng(2)
    X, new = np.split(rng.random((n + 4000, 2)), [n])
    if kind == "lines":
        X[:, 1] = np.round(X[:, 1] * 6) / 6 + 0.02 * np.sin(9 * X[:, 0])
    if kind == "clusters":
        X = X[np.arange(n) % 60] + rng.normal(0, 0.003, X.shape)
    if kind == "holes":
        inside = [np.linalg.norm(each % 0.5 - 0.25, axis=1) < 0.18 for each in (X, new)]
        return X[~inside[0]], new[inside[1]]
    return X, new


def contours(count=5):
    axis = np.linspace(0, 1, 40)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1)
    lines = contourpy.contour_generator(axis, axis, z := relief(grid))
    levels = np.linspace(z.min(), z.max(), count + 2)[1:-1]
    rows = np.array([(*p, v) for v in levels for line in lines.lines(v) for p in line[:-1]])
    return rows[:, :2], rows[:, 2]


@pytest.mark.parametrize("kind", ["lines", "clusters", "contours"])
def test_a_survey_is_mapped_and_scored_for_its_area(kind):
    X, new = survey(kind, 1000)
    X, y = contours() if kind == "contours" else (X, relief(X))
    linear = LinearNDInterpolator(X, y)(new)
    new, linear = new[np.isfinite(linear)], linear[np.isfinite(linear)]
    result, truth = rbftune.tune(X, y), relief(new)
    error, (low, high) = rmse(result.model.predict(new) - truth), result.model.interval(new)
    assert error < 1.1 * min(rmse(linear - truth), rmse(RBFInterpolator(X, y)(new) - truth))
    assert error / 1.5 < result.score < 1.5 * error
    assert np.mean((low <= truth) & (truth <= high)) > 0.8
    assert "over the area" in (summary := " ".join(str(result).split()))
    assert f"rmse {rmse(result.errors) * result.tuner.allowance:.4g}" in summary
    assert not result.warnings


def test_contours_as_close_as_their_own_points_are_scored_between_them():
    (X, y), new = contours(10), survey("random", 0)[1]
    result = rbftune.tune(X, y, kernel="matern_c2")
    error = rmse(result.model.predict(new) - relief(new))
    assert rmse(result.errors) < error / 1.5 < result.score < 1.5 * error


@pytest.mark.parametrize("given", ["at", "cv"])
def test_the_rows_as_points_or_a_scheme_give_the_error_at_the_rows(given):
    X = survey("lines", 300)[0]
    result = rbftune.tune(X, relief(X), **{given: X if given == "at" else "loocv"})
    assert result.score == pytest.approx(rmse(result.errors) * result.tuner.allowance)


def test_rows_among_the_points_count_by_their_share():
    (X, new), tuner = survey("lines", 100), rbftune.Tuner(**TUNER)
    rows, between, both = (
        tuner.tune(X, relief(X), at=at).score for at in (X, new[:100], np.r_[X, new[:100]])
    )
    assert both == pytest.approx(rmse(np.array([rows, between])), rel=0.02)


@pytest.mark.parametrize("kind", ["lines", "contours"])
def test_points_on_the_lines_are_scored_there(kind):
    X, y = contours() if kind == "contours" else (X := survey(kind, 1000)[0], relief(X))
    out = np.random.default_rng(0).random(len(X)) < 0.3
    result = rbftune.tune(X[~out], y[~out], kernel="matern_c2", at=X[out])
    assert 1 / 1.3 < result.score / rmse(result.errors) < 1.3  # those rows are like the others


def test_terraces_are_not_taken_for_contours():
    X = survey("random", 600)[0]
    result = rbftune.tune(X, np.floor(2 * X.sum(axis=1)), kernel="matern_c0")
    assert "over the area" not in str(result)


@pytest.mark.parametrize(("method", "n"), [("dense", 600), ("patches", 1500)])
@pytest.mark.parametrize("kind", ["random", "lines", "holes"])
def test_the_score_is_the_error_at_the_points_given(kind, method, n):
    (X, new), tuner = survey(kind, n), rbftune.Tuner(**TUNER, method=method)
    result = tuner.model_copy(update={"epsilon": 10}).tune(X, relief(X), at=new)
    truth = rmse(result.model.predict(new) - relief(new))
    assert truth / 1.5 < result.score < 1.5 * truth
    assert (rmse(result.errors) < truth / 1.5) == (kind != "random")
    assert "at the points given" in str(result)


@pytest.mark.parametrize("kind", ["random", "lines"])
def test_a_composed_tuner_keeps_its_score_and_tells_of_wide_gaps(kind):
    X = survey(kind, 400)[0]
    result = rbftune.Tuner(**TUNER).tune(X, relief(X))
    assert result.score == pytest.approx(rmse(result.errors))
    assert ("Between rows" in str(result)) == (kind == "lines")


def test_rounded_rows_count_as_rows():
    X, tuner = survey("lines", 200)[0], rbftune.Tuner(**TUNER)
    result = tuner.tune(X, relief(X), at=X.round(6))
    assert result.score == pytest.approx(rmse(result.errors))


def test_a_kernel_that_is_chosen_for_the_gaps_keeps_the_noise():
    X, rng = np.indices((30, 10)).reshape(2, -1).T / [29, 9], np.random.default_rng(0)
    waves = rng.standard_t(5, (2, 60)) * 6
    first, again = np.cos(X @ waves + PHASES[:60]).sum(axis=1) / 5 + rng.normal(0, 0.02, (2, 300))
    low, high = rbftune.tune(X, first).model.interval(X)
    assert np.mean((low <= again) & (again <= high)) > 0.65


def test_boreholes_on_the_globe_have_gaps():
    X = np.c_[np.repeat(survey("random", 30)[0], 25, axis=0), np.tile(np.linspace(0, 1, 25), 30)]
    y, tuner = (
        relief(X[:, :2]) + X[:, 2],
        rbftune.Tuner(**TUNER, coordinates="lonlat", epsilon=[50, 50, 0.01]),
    )
    assert "Between rows" in str(tuner.tune(X * [0.1, 0.1, 50] + [10, 50, 0], y))


def test_in_a_table_new_rows_are_like_the_old():
    rng = np.random.default_rng(0)
    X = rng.random((20, 5))[np.arange(100) % 20] + rng.normal(0, 0.02, (100, 5))
    result = rbftune.tune(X, np.sin(3 * X).sum(axis=1), kernel="matern_c2")
    assert result.score == pytest.approx(rmse(result.errors) * result.tuner.allowance)


@pytest.mark.parametrize(
    ("at", "words"),
    [(np.zeros((0, 2)), "no rows"), ([[1, 2, 3]], "2 columns"), ([[0, np.nan]], "NaN")],
)
def test_bad_points_are_refused_by_name(at, words):
    X = survey("random", 20)[0]
    with pytest.raises(rbftune.DataError, match=words) as caught:
        rbftune.tune(X, relief(X), at=at)
    assert "at ha" in str(caught.value)
