"""How long tuning takes: SERA, Vecchia, rbftune's ERA, and ERA as the paper writes it."""

from collections.abc import Iterator
from statistics import median
from time import perf_counter

import numpy as np
from experiments import CANDIDATES, Array, Problem, Ratio
from scipy.spatial.distance import cdist

SMALL = 400  # above this many points, a share of the candidates stands for all of them
_EVERY, _EVERY_LITERAL = 5, 10


def literal_era(problem: Problem, epsilons: Array) -> Iterator[float]:
    """The CV error at each ε, from an explicit inverse and a loop over the folds."""
    (X, y), n, phi = problem.data(), problem.n, problem.tuner(None).kernel.phi
    distances, lam = cdist(X, X), getattr(problem.regularizer, "lam", 0.0)
    folds = np.array_split(np.random.default_rng(0).permutation(n), n // problem.p)
    for epsilon in epsilons:
        K = phi(epsilon * distances)
        K[np.diag_indices(n)] += lam
        M = np.linalg.inv(K)
        c = M @ y
        errors = [np.linalg.solve(M[np.ix_(v, v)], c[v]) for v in folds]
        yield float(np.linalg.norm(np.concatenate(errors)))


def time_tuning(problem: Problem, ratio: Ratio, seed: int) -> dict[str, float]:
    """Seconds for the search alone and for all of `tune`. ERA's run times literal ERA too."""
    if ratio is not None:
        return _time_tuner(problem, ratio, seed)
    # One ERA run is the yardstick of every sketch, so a short one is repeated.
    count = 3 if problem.n <= SMALL else 1
    runs = [_time_tuner(problem, None, 0) | _time_literal(problem) for _ in range(count)]
    return {key: median(run[key] for run in runs) for key in runs[0]}


def _time_tuner(problem: Problem, ratio: Ratio, seed: int) -> dict[str, float]:
    search = {"name": "grid", "values": _candidates(problem, _EVERY)}
    tuner, (X, y) = problem.tuner(ratio, seed, search=search), problem.data()
    start = perf_counter()
    laps = [trial.seconds for trial in tuner.tune(X, y, progress=False).trials]
    around = perf_counter() - start - sum(laps)
    return {"search": _all(laps), "tune": _all(laps) + around}


def _time_literal(problem: Problem) -> dict[str, float]:
    start = perf_counter()
    ends = [perf_counter() for _ in literal_era(problem, _candidates(problem, _EVERY_LITERAL))]
    return {"literal": _all(np.diff([start, *ends]).tolist())}


def _candidates(problem: Problem, every: int) -> Array:
    return np.linspace(problem.low, problem.high, CANDIDATES)[:: 1 if problem.n <= SMALL else every]


def _all(laps: list[float]) -> float:
    """Scale to every candidate. The first also pays for the set-up, which counts once."""
    return laps[0] + (CANDIDATES - 1) * float(np.mean(laps[1:]))
