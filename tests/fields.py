"""Surfaces with a known truth, and the ways people sample them."""

import numpy as np


def hills(X):
    return np.sin(4 * X[:, 0]) * np.cos(3 * X[:, -1]) + X[:, 0] * X[:, -1]


def scattered(n, dim=2, noise=0.0, seed=0, field=hills):
    generator = np.random.default_rng(seed)
    X = generator.random((n, dim))
    return X, field(X) + noise * generator.standard_normal(n)


def rmse(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def central_differences(model, X, step=1e-5):
    moves = np.eye(X.shape[1]) * step
    slopes = [(model.predict(X + move) - model.predict(X - move)) / (2 * step) for move in moves]
    return np.stack(slopes, axis=-1)
