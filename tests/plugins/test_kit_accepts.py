"""The kit passes every built-in part, and sound parts that are unlike them."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import minimize
from scipy.spatial.distance import pdist

import rbftune
from rbftune import cv, inverses, kernels, regularizers, searches
from rbftune._plugins import registry
from rbftune.testing import check_plugin, folds, point_sets

BUILT_IN = [e.part for e in registry._built_in().values() if e.part.name not in ("on", "product")]
WITH_SETTINGS = [
    kernels.MaternC2().on(0) * kernels.MaternC0().on(1),
    regularizers.Tikhonov(lam="auto"),
    regularizers.QR(tol=0.3),
    regularizers.Greedy(max_centers=3),
    inverses.Sera(size=50, repeats=2),
    inverses.Vecchia(neighbors=4),
    cv.Naive(k=30),
    searches.Grid(values=(1, 2, 100)),
    searches.Grid(count=2),
    searches.Grid(low=100, log=True),
    searches.Adaptive(low=1, high=3),
    searches.Adaptive(high=0.01),
]


@pytest.mark.parametrize("part", BUILT_IN + WITH_SETTINGS, ids=repr)
def test_built_in_parts(part):
    check_plugin(part)


KERNELS = {
    "triangle": (lambda t: np.maximum(1 - t, 0), {"max_dim": 1}),
    "askey": (lambda t: np.maximum(1 - t, 0) ** 1.5, {"max_dim": 2}),
    "spherical": (lambda t: np.where(t < 1, 1 - 1.5 * t + 0.5 * t**3, 0), {"max_dim": 3}),
    "damped_wave": (lambda t: np.exp(-t) * np.cos(t), {"max_dim": 2}),
    "hole": (lambda t: np.sinc(t / np.pi), {"max_dim": 3}),
    "nugget": (lambda t: np.exp(-t) + 0.1 * (t == 0), {}),
    "stable": (lambda t: 1e6 * np.exp(-(t**0.3)), {}),
    "logarithm": (lambda t: -np.log(1 + t * t), {"min_degree": 0}),
    "power": (lambda t: -(t**1.9), {"min_degree": 0, "has_shape": False}),
    "septic": (lambda t: t**7, {"min_degree": 3, "has_shape": False}),
    "cancelling": (lambda t: 1 - t / np.sqrt(1 + t * t), {"max_dim": 3}),
}


@pytest.mark.parametrize("name", KERNELS)
def test_unusual_kernels(name):
    phi, claims = KERNELS[name]
    members = {"name": name, "phi": lambda self, t: phi(t), "__module__": __name__, **claims}
    check_plugin(type(name, (rbftune.Kernel,), members))


class RandomSearch(rbftune.Search):
    name = "test_random"
    count: int = 20
    seed: int = 0

    def run(self, objective):
        generator = np.random.default_rng(self.seed)
        for _ in range(self.count):
            objective([generator.uniform(p.low, p.high) for p in objective.parameters])


class Simplex(rbftune.Search):
    name = "test_simplex"

    def run(self, objective):
        bounds = [(p.low, p.high) for p in objective.parameters]
        minimize(objective, np.mean(bounds, axis=1), bounds=bounds, method="Nelder-Mead")


class Lu(rbftune.Inverse):
    name = "test_lu"
    is_exact = True

    def solve(self, system, regularizer):
        if type(regularizer).solve is not rbftune.Regularizer.solve:
            return [regularizer.solve(system)]
        inverse = system.project(np.linalg.inv(system.definite_matrix()))
        return [rbftune.LowRankSolution(system, inverse, system.project(np.eye(len(system))))]


class GroupsOnly(rbftune.CVScheme):
    name = "test_last_group"

    def folds(self, X, groups):
        if groups is None:
            raise rbftune.SettingsError("Give groups.")
        return [rbftune.Fold(np.flatnonzero(groups == groups.max()))]


class LogScore(rbftune.Criterion):
    name = "test_log"

    def loss(self, errors):
        return np.log(np.mean(errors**2))

    def loss_gradient(self, errors):
        return 2 * errors / np.sum(errors**2)


@pytest.mark.parametrize(
    "part", [*(RandomSearch(seed=s) for s in range(4)), Simplex, Lu, GroupsOnly, LogScore], ids=repr
)
def test_other_unusual_parts(part):
    check_plugin(part)


@given(point_sets(min_size=3, max_size=9, min_dim=2, max_dim=70))
def test_point_sets(X):
    assert 3 <= len(X) <= 9
    assert 2 <= X.shape[1] <= 70
    assert 0 <= X.min() <= X.max() <= 1
    assert pdist(X).min() > 0.1


@given(folds(3))
def test_folds_score_a_row_and_leave_one(some):
    assert all(1 <= len(fold.test) <= len(fold.omit) < 3 for fold in some)
    assert all(fold.omit.max() < 3 for fold in some)


def test_without_hypothesis_it_says_what_to_install():
    code = "import sys; sys.modules['hypothesis'] = None; import rbftune; import rbftune.testing"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install hypothesis" in done.stderr
