"""Small problems, and the six ways to tune them: composed or automatic, by each method."""

from functools import cache

import numpy as np
import pytest

import rbftune

METHODS = ("dense", "patches", "subset")
WAYS = [f"{kind}-{method}" for kind in ("composed", "automatic") for method in METHODS]
SMOOTH = {"name": "tikhonov", "lam": "auto"}
RIDGE = {"name": "tikhonov", "lam": 1e-3}

every_way = pytest.mark.parametrize("way", WAYS)
both_ways = pytest.mark.parametrize("way", ["composed-dense", "automatic-dense"])
every_method = pytest.mark.parametrize("method", METHODS)


def tune(way, X, y, *, groups=None, sigma=None, **settings):
    kind, method = way.split("-")
    if kind == "automatic":
        return rbftune.tune(X, y, groups=groups, sigma=sigma, method=method, **settings)
    tuner = rbftune.Tuner(**{"regularizer": SMOOTH, "degree": 0, "method": method, **settings})
    return tuner.tune(X, y, groups=groups, sigma=sigma)


def truth(X):
    return np.sin(4 * X[:, 0]) + np.cos(3 * X[:, 1])


def problem(n=50, noise=0.05, seed=0):
    generator = np.random.default_rng(seed)
    X = generator.random((n, 2))
    return X, truth(X) + noise * generator.standard_normal(n)


NEW = np.random.default_rng(99).uniform(0.1, 0.9, (100, 2))


@cache
def plain(way):
    """The result on `problem()`, which its harder versions are compared with."""
    return tune(way, *problem())


def gap(found, expected):
    """The largest difference, as a share of the spread of the expected values."""
    return np.abs(found - expected).max() / np.std(expected)


def miss(found, expected):
    """The root mean square difference, as a share of the spread of the expected values."""
    return np.sqrt(np.mean((found - expected) ** 2)) / np.std(expected)


def says(result, words):
    return any(words in warning for warning in result.warnings)


def notes(result, words):
    return any(words in note for note in result.notes)


def kriged(X, y, new, epsilon, diagonal):
    """Matérn C2 with a constant tail and `diagonal` added to K, by the textbook system."""

    def phi(A):
        t = epsilon * np.linalg.norm(A[:, None] - X, axis=2)
        return (1 + t) * np.exp(-t)

    n = len(X)
    system = np.ones((n + 1, n + 1))
    system[:n, :n], system[n, n] = phi(X) + np.eye(n) * diagonal, 0
    weights = np.linalg.solve(system, np.r_[y, 0])
    return phi(new) @ weights[:n] + weights[n]


def fixed(method="dense", **settings):
    """The tuner that `kriged(..., 3, 1e-3)` describes."""
    return rbftune.Tuner(
        **{"epsilon": 3, "regularizer": RIDGE, "degree": 0, "method": method, **settings}
    )
