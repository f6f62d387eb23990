"""Test sets, each trial's diagnostics, grids of several axes and `compare`."""

import pickle
from dataclasses import replace
from itertools import count, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st
from scipy.interpolate import RBFInterpolator
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

import rbftune
from rbftune import DataError, SettingsError, Tuner, UnsupportedError, kernels
from rbftune.searches import Grid

RANDOM = np.random.default_rng(0)
X, Z = RANDOM.uniform(-1, 1, (2, 70, 2))
Y, T = (np.exp(np.sin(3 * P[:, 0]) + P[:, 1]) for P in (X, Z))
AUTO = {"name": "tikhonov", "lam": "auto"}
THREE = Grid(values=[1, 2, 4])


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def ridge(lam):
    return {"name": "tikhonov", "lam": lam}


def assert_estimates(trial, matrix):
    """From below, apart from rounding, and within a factor of three."""
    assert 1 / 3 < trial.condition / np.linalg.cond(matrix) < 1.01


@seed(0)
@given(
    kernel=st.sampled_from([kernels.Gaussian(), kernels.MaternC0(), kernels.Multiquadric()]),
    epsilon=st.tuples(st.floats(2, 20), st.floats(2, 20)),
    degree=st.integers(-1, 1),
    lam=st.sampled_from([1e-8, 1e-3, 1.0]),
    sweep=st.booleans(),
    weighted=st.booleans(),
)
def test_condition_and_rank_are_numpys(kernel, epsilon, degree, lam, sweep, weighted):
    degree, sigma = max(degree, kernel.min_degree), 1 + weighted * np.arange(70) % 4
    smoothing = {"regularizer": AUTO, "search": Grid(values=[lam])}
    smoothing = smoothing if sweep else {"regularizer": ridge(lam)}
    tuner = Tuner(kernel=kernel, epsilon=epsilon, degree=degree, **smoothing)
    (trial,) = tuner.tune(X, Y, sigma=sigma).trials
    A = kernel.phi(cdist(X * epsilon, X * epsilon)) + lam * np.diag(sigma**2 / np.mean(sigma**2))
    P = np.c_[np.ones(70), X][:, : (0, 1, 3)[degree + 1]]
    free = null_space(P.T) if P.size else np.eye(70)
    assert_estimates(trial, free.T @ A @ free)
    assert trial.rank == np.linalg.matrix_rank(free.T @ A @ free) + P.shape[1]


def test_the_condition_of_a_sum_with_a_drift_is_that_of_its_matrix():
    terms = [{"kernel": "gaussian"}, {"kernel": "matern_c0", "epsilon": 5, "weight": 0.1}]
    tuner = Tuner(kernel={"name": "sum", "terms": terms}, epsilon=2, drift=2, transform="log")
    (trial,) = tuner.tune(np.c_[X, T], Y).trials
    r, free = cdist(X, X), null_space([np.ones(70), T])
    assert_estimates(trial, free.T @ (np.exp(-4 * r**2) + 0.1 * np.exp(-5 * r)) @ free)


@pytest.mark.parametrize("epsilon", [0.1, 0.3, 3])
def test_a_selection_reports_the_columns_that_it_kept(epsilon):
    tuner = Tuner(kernel="gaussian", epsilon=epsilon, regularizer={"name": "qr", "tol": 1e-9})
    result, K = tuner.tune(X, Y), np.exp(-((epsilon * cdist(X, X)) ** 2))
    kept = np.flatnonzero(tuner.inverse_matrix(X).any(axis=1))
    assert result.trials[0].rank == len(kept)
    assert abs(len(kept) - np.linalg.matrix_rank(K, 1e-9 * np.linalg.norm(K, 2))) <= 3
    assert_estimates(result.trials[0], K[:, kept])


def test_a_sketch_reports_its_own_matrix():
    result = Tuner(inverse={"name": "sera", "size": 20}, search=THREE).tune(X, Y)
    W = np.linalg.qr(np.random.default_rng(0).standard_normal((70, 20)))[0]
    for trial in result.trials:
        assert_estimates(trial, kernels.MaternC2().phi(trial.epsilon * cdist(X, X)) @ W)
        assert trial.rank == 20


def test_nothing_is_claimed_of_a_plugins_solution():
    class Plain(rbftune.Inverse):
        name, is_exact = "plain", True

        def solve(self, system, regularizer):
            M = np.linalg.inv(system.matrix())
            return [rbftune.LowRankSolution(system, M, np.eye(len(M)))]

    comparison = rbftune.compare({"plain": Tuner(inverse=Plain(), search=THREE)}, X, Y)
    assert {(t.condition, t.rank) for t in comparison.results["plain"].trials} == {(None, None)}
    assert "condition" not in str(comparison)


def test_every_trial_is_timed_and_its_time_does_not_count_in_equality(monkeypatch):
    tuner = Tuner(kernel="gaussian", search=Grid(values=[1e-3, 2, 3]))
    first, ticks = tuner.tune(X, Y, test=(Z, T)).trials, count(step=7)
    monkeypatch.setattr("rbftune._tuning.scoring.perf_counter", lambda: next(ticks))
    second = pickle.loads(pickle.dumps(tuner.tune(X, Y, test=(Z, T)))).trials
    assert [trial.seconds for trial in second] == [7, 7, 7]
    assert (first, set(first), repr(first)) == (second, set(second), repr(second))
    assert len(set(first)) == 3
    assert (first[0].test_error, first[0].condition, first[0].rank) == (None, None, None)


@pytest.mark.parametrize("inverse", ["exact", {"name": "sera", "ratio": 0.5, "repeats": 2}])
def test_test_errors_are_those_of_scipys_fits(inverse):
    tuner = Tuner(kernel="multiquadric", inverse=inverse, search=THREE)
    result = tuner.tune(X, np.c_[Y, X], test=(Z, np.c_[T, Z]))
    for trial in result.trials:
        fit = RBFInterpolator(X, np.c_[Y, X], kernel="multiquadric", epsilon=trial.epsilon)
        assert trial.test_error == pytest.approx(rmse(fit(Z) - np.c_[T, Z]), rel=1e-6)
    assert set(result.sketch_choices) <= set(result.trials)
    assert f"Test error    {rmse(result.model.predict(Z) - np.c_[T, Z]):.4g}" in str(result)


def frame(points):
    soil = np.where(np.arange(len(points)) % 2, "clay", "sand")
    return pd.DataFrame(points, columns=["e", "n"]).assign(h=points.prod(axis=1), soil=soil)


@pytest.mark.parametrize(
    "settings",
    [
        {"transform": "log"},
        {"warp": (1, -2)},
        {"coordinates": "lonlat"},
        {"method": "patches", "transform": "log"},
        {"method": "subset"},
    ],
    ids=str,
)
def test_test_errors_of_richer_models_are_those_of_real_fits(settings):
    own = {"drift": "h", "similarity": (0.5, 0.1), "regularizer": ridge(1e-4), "search": THREE}
    tuner, test = Tuner(**own, **settings), frame(Z)[["soil", "h", "n", "e"]]
    for trial in tuner.tune(frame(X), Y, test=(test, T)).trials:
        model = tuner.fit(frame(X), Y, trial.epsilon)
        assert trial.test_error == pytest.approx(rmse(model.predict(test) - T), rel=1e-8)


def test_a_tuned_sum_warp_and_power_are_refitted_as_they_were_tried():
    terms = [{"kernel": "gaussian"}, {"kernel": "matern_c0", "epsilon": 3}]
    axes = {"matern_c0.weight": [0.1, 1], "warp_0": [-1, 2], "warp_1": [0], "power": [0, 0.5]}
    box_cox, kernel = {"name": "box_cox", "power": "auto"}, {"name": "sum", "terms": terms}
    tuner = Tuner(kernel=kernel, epsilon=2, warp="axes", transform=box_cox, search=Grid(axes=axes))
    for trial in tuner.tune(X, Y, test=(Z, T)).trials:
        own = trial.parameters
        terms[1]["weight"], box_cox["power"] = own["matern_c0.weight"], own["power"]
        fixed = Tuner(kernel=kernel, epsilon=2, warp=(own["warp_0"], 0), transform=box_cox)
        assert trial.test_error == pytest.approx(rmse(fixed.fit(X, Y).predict(Z) - T), rel=1e-8)


@pytest.mark.parametrize("tune", [rbftune.tune, Tuner(regularizer=AUTO).tune], ids=["auto", "own"])
def test_a_test_set_never_steers(tune):
    plain, tested = tune(X, Y), tune(X, Y, test=(Z, -T))
    assert (tested.tuner, tested.warnings) == (plain.tuner, plain.warnings)
    assert tuple(replace(trial, test_error=None) for trial in tested.trials) == plain.trials
    best = min(tested.trials, key=lambda trial: trial.score or np.inf)
    assert best.test_error == pytest.approx(rmse(plain.model.predict(Z) + T))


@pytest.mark.parametrize(
    ("test", "message"),
    [
        (Z, "must be a pair"),
        ((Z, T[1:]), r"70 points .* shape \(69,\)"),
        ((Z, np.c_[T, T]), "1 output"),
        ((Z[:, :1], T), "takes 2 columns"),
        ((Z, T * np.nan), "test's t has NaN"),
        ((Z[:0], T[:0]), "no rows"),
    ],
)
def test_a_bad_test_set_is_refused(test, message):
    for tune in (
        rbftune.tune,
        Tuner().tune,
        lambda *a, **k: rbftune.compare({1: Tuner()}, *a, **k),
    ):
        with pytest.raises(DataError, match=message):
            tune(X, Y, test=test)


def test_a_grid_tries_the_product_of_its_axes():
    axes = {"lam": np.array([1e-6, 1e-2]), "epsilon": [1, 2, 4]}
    tuner = Tuner(regularizer=AUTO, search={"name": "grid", "axes": axes})
    result, pairs = tuner.tune(X, Y), list(product(axes["epsilon"], axes["lam"]))
    assert [tuple(trial.parameters.values()) for trial in result.trials] == pairs
    expected = [rmse(Tuner(regularizer=ridge(lam)).errors(X, Y, e)) for e, lam in pairs]
    assert [trial.score for trial in result.trials] == pytest.approx(expected)
    assert "axes=2 lam by 3 epsilon" in str(result)
    again = Tuner.model_validate_json(tuner.model_dump_json())
    assert (again, hash(again)) == (tuner, hash(tuner))


@pytest.mark.parametrize(
    ("settings", "regularizer", "error", "message"),
    [
        ({"axes": {"epsilon": [1], "lam": [1]}}, "none", UnsupportedError, "To free lam"),
        ({"axes": {"eps": [1]}}, AUTO, UnsupportedError, "over epsilon and lam"),
        ({"axes": {"epsilon": [0, 1]}}, "none", SettingsError, "holds 0. Give positive"),
        ({"axes": {"epsilon": []}}, "none", ValueError, "at least 1"),
        ({"axes": {"epsilon": [np.nan]}}, "none", ValueError, "finite"),
        ({"axes": {"epsilon": [1]}, "count": 5}, "none", ValueError, "either"),
        ({"axes": dict.fromkeys("abc", range(101))}, "none", ValueError, "1,030,301 comb"),
    ],
)
def test_bad_axes_are_refused(settings, regularizer, error, message):
    with pytest.raises(error, match=message):
        Tuner(search=Grid(**settings), regularizer=regularizer).tune(X, Y)


def test_a_comparison_has_each_tuners_own_numbers():
    tuners = {"one": Tuner(search=THREE), "<b>": Tuner(anisotropy="axes", criterion="mae")}
    groups = np.arange(70) // 5
    comparison = rbftune.compare(tuners, X, Y, (Z, T), groups=groups)
    for row, (label, tuner) in zip(comparison.rows, tuners.items(), strict=True):
        alone = tuner.tune(X, Y, groups=groups, test=(Z, T))
        best = min(alone.trials, key=lambda trial: trial.score or np.inf)
        assert comparison.results[label].trials == alone.trials
        assert np.array_equal(row.pop("epsilon"), alone.epsilon)
        assert row.pop("seconds") > sum(t.seconds for t in comparison.results[label].trials)
        assert row == {
            "label": label,
            "score": alone.score,
            "test_error": pytest.approx(rmse(alone.model.predict(Z) - T)),
            "condition": best.condition,
            "rank": 70,
            "warnings": alone.warnings,
        }
        assert f"{alone.score:.3g}" in str(comparison)
    assert "different kinds: rmse by loocv for one; mae by loocv for <b>" in str(comparison)
    assert "<b>" not in comparison._repr_html_()


def test_equal_schemes_share_their_folds():
    draws = count()

    class Restless(rbftune.CVScheme):
        name = "restless"
        k: int = 5

        def folds(self, X, groups):
            order = np.random.default_rng(next(draws)).permutation(len(X))
            return [rbftune.Fold(rows) for rows in np.array_split(order, self.k)]

    tuners = {n: Tuner(epsilon=2, cv=Restless(k=k)) for n, k in enumerate((5, 7, 5))}
    first, other, same = (row["score"] for row in rbftune.compare(tuners, X, Y).rows)
    assert first == same != other
    assert next(draws) == 2


def test_a_tuner_that_fails_is_a_row_with_its_reason():
    class Broken(rbftune.Search):
        name = "broken"

        def run(self, objective):
            raise KeyError("oops")

    tuners = {
        "singular": Tuner(kernel="gaussian", epsilon=1e-4),
        "nowhere": Tuner(drift="depth"),
        "oops": Tuner(search=Broken()),
        "fine": Tuner(epsilon=2),
    }
    comparison = rbftune.compare(tuners, X, Y)
    assert list(comparison.results) == ["fine"]
    for row, reason in zip(comparison.rows, ("singular", "'depth'", "KeyError"), strict=False):
        assert (row["score"], row.keys()) == (None, comparison.rows[-1].keys())
        assert reason in row["warnings"][0]
        assert f"{row['label']} failed: {row['warnings'][0][:30]}" in str(comparison)


@pytest.mark.parametrize("tuners", [{}, [Tuner()], {"a": "gaussian"}])
def test_other_things_are_refused_as_tuners(tuners):
    with pytest.raises(SettingsError, match="such as"):
        rbftune.compare(tuners, X, Y)


def test_contours_of_the_condition_lie_where_it_has_their_value():
    """Here it goes as 1/λ, so each contour is at one λ, however coarse the grid."""
    points = np.random.default_rng(0).random((60, 2))
    axes = {"epsilon": [0.01, 0.02], "lam": [1e-8, 1e-4, 1]}
    tuner = rbftune.Tuner(
        regularizer={"name": "tikhonov", "lam": "auto"},
        search={"name": "grid", "axes": axes},
        kernel="gaussian",
    )
    ax = tuner.tune(points, points[:, 0]).plot().axes[0]
    (lines,) = (each for each in ax.collections if hasattr(each, "levels"))
    to_data = lines.get_transform() + ax.transData.inverted()
    for level, path in zip(lines.levels, lines.get_paths(), strict=True):
        lam = to_data.transform(path.vertices)[:, 1]
        np.testing.assert_allclose(np.log10(60 / lam), level, atol=0.3)
