"""What is refused for lack of memory, against what the work really takes."""

import tracemalloc

import numpy as np
import pytest

from rbftune import TooLargeError, Tuner
from rbftune._base import memory

N = 600
MATRIX = 8 * N * N
AUTO = {"name": "tikhonov", "lam": "auto"}
X = np.random.default_rng(0).uniform(-1, 1, (N, 2))
Y = np.sin(3 * X[:, 0]) + np.random.default_rng(1).normal(0, 0.1, N)


@pytest.fixture
def allow(monkeypatch):
    def set_free_bytes(count):
        monkeypatch.setattr(memory, "_NOT_WORTH_ASKING", 0)
        monkeypatch.setattr(memory, "available_bytes", lambda: count)

    return set_free_bytes


def peak_of(call):
    call()  # so that imports are not counted
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("cv", "groups"),
    [
        ({"name": "era", "k": 2}, None),
        ({"name": "naive", "k": 5}, None),
        ("loocv", np.arange(N) < 20),
    ],
)
def test_folds_that_need_more_than_is_free_are_refused(allow, cv, groups):
    tuner = Tuner(epsilon=3, cv=cv)
    peak = peak_of(lambda: tuner.tune(X, Y, groups=groups))
    allow(2 * peak)
    tuner.tune(X, Y, groups=groups)
    allow(0.95 * peak)
    for call in (tuner.tune, tuner.errors, tuner.fit):
        with pytest.raises(TooLargeError, match="smaller folds"):
            call(X, Y, groups=groups)


def test_lam_is_tuned_by_cholesky_where_the_eigenvectors_do_not_fit(allow):
    tuner = Tuner(epsilon=3, regularizer=AUTO, degree=1)
    roomy = tuner.tune(X, Y)
    allow(2.5 * MATRIX)
    assert peak_of(lambda: tuner.tune(X, Y)) < 2.5 * MATRIX
    assert tuner.tune(X, Y).score == pytest.approx(roomy.score, rel=1e-6)


def test_a_sketched_search_needs_no_room_for_exact_gradients(allow):
    allow(2 * 8 * 200**2)
    result = Tuner(regularizer=AUTO, inverse={"name": "sera", "size": 20}).tune(X[:200], Y[:200])
    assert set(result.trials[0].parameters) == {"epsilon", "lam"}
