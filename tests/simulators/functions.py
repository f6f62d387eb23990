"""Smooth functions on the unit cube, with their exact gradients."""

import numpy as np
from scipy.stats import qmc


def wavy(X):
    return np.exp(np.sin(3 * X[:, 0]) * X[:, 1]) + (X[:, 2:] ** 2).sum(axis=1) * (1 + X[:, 0])


def power_law(X):
    return (0.2 + X[:, 0]) ** 2 / (0.3 + X[:, 1]) * (1 + X[:, 2]) ** 0.5 + 0.1 * X[:, 0]


def slopes(function, X):
    """By a complex step, which is exact to rounding."""
    return np.transpose([function(X + 1e-30j * step).imag * 1e30 for step in np.eye(X.shape[1])])


def design(n, d=3, seed=0):
    return qmc.LatinHypercube(d, seed=seed).random(n)


def runs(n, d=3, seed=0, function=wavy):
    return (X := design(n, d, seed)), function(X), slopes(function, X)


def error(model, function, d=3):
    Z = np.random.default_rng(1).random((500, d))
    return np.sqrt(np.mean((model.predict(Z) - function(Z)) ** 2))
