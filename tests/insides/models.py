"""One small problem for each kind of model, to be fitted by every method."""

from dataclasses import dataclass, field

import numpy as np
from fields import hills
from random_problems import scattered

from rbftune import Tuner

SMOOTH = {"name": "tikhonov", "lam": 1e-3}


@dataclass
class Case:
    X: np.ndarray
    y: np.ndarray
    new: np.ndarray
    settings: dict = field(default_factory=dict)
    extras: dict = field(default_factory=dict)

    def fit(self, method, y=None):
        tuner = Tuner(
            **{"kernel": "matern_c4", "epsilon": 2, "regularizer": SMOOTH} | self.settings,
            method=method,
        )
        return tuner.fit(self.X, self.y if y is None else y, **self.extras)


def _cases(n=130):
    """More points than one patch takes. The last new point lies beyond the data."""
    rng, X = np.random.default_rng(0), scattered(n)
    y, new = hills(X / 2) + 2, np.r_[rng.uniform(-0.8, 0.8, (5, 2)), [[1.02, 0.3]]]
    rows, sigma = np.r_[:n, :9, :4], rng.uniform(0.5, 2, n + 13)
    more, new_more = (np.c_[own, rng.random(len(own)), np.arange(len(own)) % 3] for own in (X, new))
    wild = y + 0.01 * rng.normal(size=n) + 9 * (np.arange(n) == 7)
    near = np.r_[X[7] + [[0.02, 0.01], [-0.03, 0.04]], new]
    rough = {"kernel": "gaussian", "epsilon": [4, 7], "weight": 0.2}
    globe = [30, 20], [185, 40]
    return {
        "outputs": Case(X, np.c_[y, X[:, 0] ** 3], new, {"epsilon": [[2, 1], [0, 3]], "degree": 2}),
        "spline": Case(X, y, new, {"kernel": "cubic"}),
        "sum": Case(X, y, new, {"kernel": {"name": "sum", "terms": ["matern_c4", rough]}}),
        "warp": Case(X, y, new, {"warp": (1.5, -0.8), "degree": 1}),
        "columns": Case(
            more,
            y + more[:, 2] + more[:, 3] / 5,
            new_more,
            {"drift": [2], "categories": [3], "similarity": [(0.6, 0.3)]},
        ),
        "offsets": Case(more, y + more[:, 3], new_more, {"drift": [2, 3], "categories": [3]}),
        "lonlat": Case(
            X * globe[0] + globe[1],
            y,
            new * globe[0] + globe[1],
            {"coordinates": "lonlat", "epsilon": 0.1, "degree": 1},
        ),
        "copies": Case(X[rows], y[rows], new, {"degree": 0}),
        "replicates": Case(
            X[rows], y[rows] + (np.arange(n + 13) > n + 2) / 9, new, {}, {"sigma": sigma}
        ),
        "local": Case(
            X, y, new, {"calibration": "local"}, {"sigma": sigma[:n], "groups": np.arange(n) // 2}
        ),
        "outliers": Case(X, wild, new, {"outliers": "discount", "degree": 0}),
        "confined": Case(X, wild, near, {"outliers": "confine", "degree": 0}),
        "confined log": Case(X, np.exp(wild), near, {"outliers": "confine", "transform": "log"}),
        "log": Case(X, np.exp(np.c_[y, -y]), new, {"transform": "log", "degree": 0}),
    }


CASES = _cases()
LINEAR = [name for name in CASES if "log" not in name]
