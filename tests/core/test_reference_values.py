"""The three tests of Ling and Marchetti (2022), against values from a literal implementation."""

import numpy as np
import pytest
from scipy.stats import qmc

from rbftune import Tuner


def f(X):
    x, y = X.T
    return np.sin(x) / (x**2 + 1) * np.cos(y) / (y**2 + 1)


def g(X):
    x, y = X.T
    return x**2 - y**4 + np.exp(-((x + y) ** 2))


def square(m):
    t = np.linspace(-1, 1, m)
    return np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1).reshape(-1, 2)


def halton(n):
    return 2 * qmc.Halton(2, scramble=False).random(n + 1)[1:] - 1


def paper_tuner(kernel, p, low, high, regularizer, search="grid"):
    return Tuner(
        kernel=kernel,
        regularizer=regularizer,
        cv={"name": "era", "p": p},
        search={"name": search, "low": low, "high": high},
        criterion="l2",
    )


def as_printed(text):
    return pytest.approx(float(text), abs=0.5 * 10.0 ** -len(text.partition(".")[2]))


TEST_1A = ("matern_c0", 2, 0.01, 1, "none")
TEST_2 = ("wendland_c2", 3, 0.01, 2, {"name": "tikhonov", "lam": 1e-10})


@pytest.mark.parametrize(
    ("settings", "function", "X", "m", "printed"),
    [
        (TEST_1A, f, square(20), 30, "0.9307 0.02558225 0.00720142 0.02732210"),
        (TEST_2, g, halton(400), 20, "0.0100 0.05172 0.07882 0.11333327"),
        (TEST_2, g, halton(900), 30, "0.0100 0.02398 0.03723 0.05362780"),
    ],
    ids=["1a", "2-m20", "2-m30"],
)
def test_the_reference_values_come_out_as_printed(settings, function, X, m, printed):
    epsilon, score, test_error, at_half = map(as_printed, printed.split())
    tuner, y, points = paper_tuner(*settings), function(X), square(m)
    result = tuner.tune(X, y)
    assert len(result.trials) == 101
    assert result.epsilon == epsilon
    assert result.score == score
    assert np.linalg.norm(result.model.predict(points) - function(points)) == test_error
    assert np.linalg.norm(tuner.errors(X, y, 0.5)) == at_half
    assert any("lower edge" in warning for warning in result.warnings) == (settings is TEST_2)

    adaptive = paper_tuner(*settings, search="adaptive").tune(X, y)
    assert adaptive.score <= 1.01 * result.score
    assert len(adaptive.trials) <= 20


def test_1b_is_accurate_with_qr_and_with_the_greedy_fit():
    X, points = halton(289), square(30)
    result = paper_tuner("gaussian", 5, 0.1, 10, "qr").tune(X, f(X))
    greedy = Tuner(kernel="gaussian", regularizer="greedy").fit(X, f(X), result.epsilon)
    for model, target in ((result.model, 3e-6), (greedy, 2e-5)):
        assert np.sqrt(np.mean((model.predict(points) - f(points)) ** 2)) < target
