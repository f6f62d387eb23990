"""The three tests of Ling and Marchetti (2022), and one run of an inverse on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

import rbftune

Array = NDArray[np.float64]
Ratio = float | str | None  # SERA's ratio, `SPARSE`, or None for ERA
SPARSE = "vecchia"
CANDIDATES = 101
RATIOS = [round(0.05 + 0.03 * step, 2) for step in range(16)]


def f(X: Array) -> Array:
    x, y = X.T
    return np.sin(x) / (x**2 + 1) * np.cos(y) / (y**2 + 1)


def g(X: Array) -> Array:
    x, y = X.T
    return x**2 - y**4 + np.exp(-((x + y) ** 2))


def grid(side: int) -> Array:
    t = np.linspace(-1, 1, side)
    return np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1).reshape(-1, 2)


def halton(side: int) -> Array:
    """side² Halton points in [−1, 1]², without the first, which is a corner."""
    return 2 * qmc.Halton(2, scramble=False).random(side**2 + 1)[1:] - 1


@dataclass(frozen=True)
class Problem:
    """Data and a method. ERA and Vecchia solve it once, and SERA once for each sketch."""

    function: Callable[[Array], Array]
    layout: Callable[[int], Array]
    side: int
    test_side: int
    kernel: str
    p: int
    low: float
    high: float
    regularizer: rbftune.Regularizer
    final_regularizer: rbftune.Regularizer

    @property
    def n(self) -> int:
        return self.side**2

    def data(self) -> tuple[Array, Array]:
        X = self.layout(self.side)
        return X, self.function(X)

    def tuner(self, ratio: Ratio, seed: int = 0, **changes: Any) -> rbftune.Tuner:
        """Every run has the same folds, so only the sketch varies."""
        settings = {
            "kernel": self.kernel,
            "regularizer": self.regularizer,
            "inverse": "exact" if ratio is None else {"name": "sera", "ratio": ratio, "seed": seed},
            "cv": {"name": "era", "p": self.p},
            "search": {"name": "grid", "low": self.low, "high": self.high, "count": CANDIDATES},
            "criterion": "l2",
        }
        if ratio == SPARSE:  # it selects no centres, so test 2's ridge stands in for a QR
            ridge = _RIDGE if self.regularizer == _QR else self.regularizer
            settings |= {"inverse": SPARSE, "regularizer": ridge}
        return rbftune.Tuner(**settings | changes)


@dataclass(frozen=True)
class Experiment:
    """One figure: SERA on each (problem, ratio) of `settings`."""

    name: str
    title: str
    settings: list[tuple[Problem, float]]

    @property
    def problems(self) -> list[Problem]:
        return list(dict.fromkeys(problem for problem, _ in self.settings))

    def up_to(self, n: int) -> "Experiment":
        return replace(self, settings=[pair for pair in self.settings if pair[0].n <= n])


_NONE, _RIDGE = rbftune.regularizers.NoRegularizer(), rbftune.regularizers.Tikhonov(lam=1e-10)
_QR, _GREEDY = rbftune.regularizers.QR(), rbftune.regularizers.Greedy()
_1A = Problem(f, grid, 20, 30, "matern_c0", 2, 0.01, 1, _NONE, _NONE)
_1B = Problem(f, halton, 17, 30, "gaussian", 5, 0.1, 10, _QR, _GREEDY)
_2 = [Problem(g, halton, m, m, "wendland_c2", 3, 0.01, 2, _RIDGE, _RIDGE) for m in range(20, 51, 5)]

EXPERIMENTS = {
    experiment.name: experiment
    for experiment in (
        Experiment("1a", "Matérn C0 on a 20 × 20 grid, p = 2", [(_1A, r) for r in RATIOS]),
        Experiment("1b", "Gaussian on 289 Halton points, p = 5", [(_1B, r) for r in RATIOS]),
        Experiment("2", "Wendland C2 on Halton points, p = 3, s/n = 0.2", [(p, 0.2) for p in _2]),
    )
}


@cache
def error_on_test_grid(problem: Problem, epsilon: float) -> float:
    """The paper fits its choice afresh, and in test 1b with another regularizer."""
    final = problem.final_regularizer
    tuner = rbftune.Tuner(kernel=problem.kernel, regularizer=final, epsilon=epsilon)
    Z = grid(problem.test_side)
    (trial,) = tuner.tune(*problem.data(), test=(Z, problem.function(Z)), progress=False).trials
    return trial.test_error * problem.test_side  # from the RMSE to the L2 norm


def choose(problem: Problem, ratio: Ratio, seed: int) -> dict[str, float]:
    """Tune once, and judge the choice."""
    result = problem.tuner(ratio, seed).tune(*problem.data(), progress=False)
    epsilon = float(result.epsilon)
    return {
        "epsilon": epsilon,
        "test_error": error_on_test_grid(problem, epsilon),
        "cv_error": result.score,
        "search_score": min(trial.score for trial in result.trials if trial.score is not None),
        "warned": any("unreliable" in warning for warning in result.warnings),
    }
