"""SERA against its formulas, its repeats, its labels and its memory."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import rbftune
from rbftune import Tuner
from rbftune.inverses import Sera

N = 80
X = np.random.default_rng(1).uniform(-1, 1, (N, 2))
Y = np.sin(2 * X[:, 0]) * np.cos(X[:, 1])
VALUES = (0.3, 0.5, 0.8, 1.3, 2.0, 3.0)


def tuner(inverse, **settings):
    grid = {"name": "grid", "values": VALUES}
    return Tuner(**{"kernel": "matern_c0", "inverse": inverse, "search": grid, **settings})


def literal_inverses(epsilon, size, seed, repeats=1):
    K, generator = np.exp(-epsilon * cdist(X, X)), np.random.default_rng(seed)
    sketches = [generator.standard_normal((N, size)) for _ in range(repeats)]
    return [W @ np.linalg.pinv(K @ W) for W in sketches]


def peak_bytes(sketched, points):
    tracemalloc.start()
    try:
        assert np.isfinite(sketched.errors(points, np.sin(3 * points[:, 0]), 1.0)).all()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_the_inverse_and_the_errors_are_the_papers():
    (V,) = literal_inverses(0.8, 24, seed=3)
    sketched = tuner(Sera(ratio=0.3, seed=3), cv={"name": "era", "p": 3})
    expected = np.empty(N)
    for v in np.array_split(np.random.default_rng(0).permutation(N), N // 3):
        expected[v] = np.linalg.solve(V[np.ix_(v, v)], (V @ Y)[v])
    np.testing.assert_allclose(sketched.inverse_matrix(X, 0.8), V, atol=1e-10)
    np.testing.assert_allclose(sketched.errors(X, Y, 0.8), expected, atol=1e-9)


@pytest.mark.parametrize("degree", [-1, 1])
@pytest.mark.parametrize("regularizer", ["none", "qr", {"name": "tikhonov", "lam": 0.01}])
def test_a_full_sketch_equals_real_refits(regularizer, degree):
    shared = {"regularizer": regularizer, "degree": degree}
    np.testing.assert_allclose(
        tuner(Sera(ratio=1), cv="era", **shared).errors(X, Y, 0.8),
        tuner("exact", cv="naive", **shared).errors(X, Y, 0.8),
        atol=1e-9,
    )


def test_repeats_average_independent_sketches_and_report_their_choices():
    result = tuner(Sera(size=30, seed=5, repeats=6)).tune(X, Y)
    scores = np.array(
        [
            [np.sqrt(np.mean((V @ Y / np.diag(V)) ** 2)) for V in literal_inverses(e, 30, 5, 6)]
            for e in VALUES
        ]
    )
    np.testing.assert_allclose([trial.scores for trial in result.trials], scores, rtol=1e-7)
    np.testing.assert_allclose([trial.score for trial in result.trials], scores.mean(1), rtol=1e-7)
    assert result.epsilon == VALUES[scores.mean(axis=1).argmin()]

    alone = np.take(VALUES, scores.argmin(axis=0))
    assert len(set(alone)) > 1
    assert [trial.epsilon for trial in result.sketch_choices] == alone.tolist()
    summary = " ".join(repr(result).split())
    assert "6 repeats" in summary
    assert f"epsilon from {alone.min():.4g} to {alone.max():.4g}" in summary


def test_trials_are_labelled_sketched_and_the_result_is_exact():
    result, exact = tuner("sera").tune(X, Y), tuner("exact").tune(X, Y)
    assert all(trial.sketched for trial in result.trials)
    assert result.sketch_choices == ()
    for text in (" ".join(repr(result).split()), result._repr_html_()):
        assert "scores are sketched" in text
        assert "not sketched" in text
    same = next(trial for trial in exact.trials if trial.epsilon == result.epsilon)
    assert result.score == pytest.approx(same.score)
    np.testing.assert_allclose(result.model.predict(X), Y, atol=1e-10)
    assert not any(trial.sketched for trial in exact.trials)
    assert "sketch" not in repr(exact)


@pytest.mark.parametrize(
    "settings",
    [{}, {"cv": "era", "degree": 1}, {"regularizer": "qr"}, {"regularizer": "greedy"}],
    ids=str,
)
def test_errors_form_no_square_matrix(settings):
    n = 4000
    points = np.random.default_rng(0).uniform(-1, 1, (n, 2))
    sketched = tuner(Sera(size=30), **settings)
    sketched.errors(X, Y, 1.0)  # so that imports are not counted
    assert 8 * n * 30 < peak_bytes(sketched, points) < 8 * n * n / 4


@pytest.mark.parametrize("regularizer", ["none", "qr"])
def test_the_memory_check_asks_for_what_repeats_use(regularizer, monkeypatch):
    asked = []
    monkeypatch.setattr("rbftune.inverses._sera.require_doubles", lambda n, *_: asked.append(n))
    points = np.random.default_rng(0).uniform(-1, 1, (2000, 2))
    used = peak_bytes(tuner(Sera(size=200, repeats=2), regularizer=regularizer), points) / 8
    assert asked[0] / 2 < used < asked[0]


def test_tune_refuses_before_searching_where_only_the_sketch_would_fit(monkeypatch):
    class Unreached(rbftune.Search):
        name = "unreached"

        def run(self, objective):
            pytest.fail("the search started")

    monkeypatch.setattr("rbftune._base.memory.available_bytes", lambda: 10**8)
    points = np.random.default_rng(0).uniform(-1, 1, (5000, 2))
    sketched = tuner(Sera(size=10), search=Unreached())
    with pytest.raises(rbftune.TooLargeError, match=r"dense fit.*sketched search.*patches"):
        sketched.tune(points, points[:, 0])
    assert np.isfinite(sketched.errors(points, points[:, 0], 1.0)).all()
    with pytest.raises(rbftune.TooLargeError, match="Lower the sketch"):
        tuner(Sera(ratio=0.9)).errors(points, points[:, 0], 1.0)


@pytest.mark.parametrize(
    ("inverse", "message"),
    [(Sera(size=N + 1), "larger than the 80 rows"), (Sera(size=4), "fold of 5 rows is larger")],
)
def test_a_sketch_of_an_impossible_size_is_refused(inverse, message):
    with pytest.raises(rbftune.SettingsError, match=message):
        tuner(inverse, cv={"name": "era", "p": 5}).tune(X, Y)
