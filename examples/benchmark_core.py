"""Speed and memory of exact and sketched cross validation, against literal implementations.

    python examples/benchmark_core.py            # about two minutes; use an idle machine
    python examples/benchmark_core.py --quick    # tiny sizes, only to see that it runs

The problem is test 2 of Ling and Marchetti (2022): Halton points, Wendland's kernel, λ = 1e-10,
folds of three. Everything runs on one thread. The two sides of a ratio take turns, the fastest
turn of each counts, and their answers are checked against each other. The baselines get their
distances, folds and sketch for free. Memory is the peak resident size of a fresh process, with
the interpreter and its imports included.
"""

import argparse
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
from reporting import Row, peak_bytes, print_table
from scipy.linalg import lapack
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

import rbftune

LAM, P, EPSILON, RATIO = 1e-10, 3, 0.5, 0.2
LOW, HIGH, COUNT = 0.01, 2.0, 101


class Sizes(NamedTuple):
    grid: int
    candidate: int
    dense: int
    sketched: int
    columns: int
    turns: int


FULL = Sizes(grid=900, candidate=2500, dense=5000, sketched=20_000, columns=200, turns=3)
QUICK = Sizes(grid=60, candidate=150, dense=200, sketched=600, columns=20, turns=1)


def problem(n):
    X = 2 * qmc.Halton(2, scramble=False).random(n + 1)[1:] - 1
    u, v = X.T
    return X, u**2 - v**4 + np.exp(-((u + v) ** 2))


def tuner(**parts):
    return rbftune.Tuner(
        kernel="wendland_c2",
        regularizer={"name": "tikhonov", "lam": LAM},
        cv={"name": "era", "p": P},
        criterion="l2",
        **parts,
    )


class Literal:
    """The paper's algorithms, written down in numpy as they stand."""

    def __init__(self, X, y):
        n = len(X)
        self.y, self.distances = y, cdist(X, X)
        self.folds = np.array_split(np.random.default_rng(0).permutation(n), n // P)
        self.W = np.random.default_rng(0).standard_normal((n, int(RATIO * n)))

    def matrix(self, epsilon):
        t = epsilon * self.distances
        K = np.square(np.square(np.maximum(1 - t, 0))) * (4 * t + 1)
        K[np.diag_indices_from(K)] += LAM
        return K

    def score(self, M):
        c = M @ self.y
        errors = [np.linalg.solve(M[np.ix_(v, v)], c[v]) for v in self.folds]
        return np.linalg.norm(np.concatenate(errors))

    def era(self, epsilon):
        return self.score(np.linalg.inv(self.matrix(epsilon)))

    def sera(self, epsilon):
        return self.score(self.W @ np.linalg.pinv(self.matrix(epsilon) @ self.W))


def timed(function, *args):
    start = time.perf_counter()
    answer = function(*args)
    return time.perf_counter() - start, answer


def fastest(turns, *sides):
    """Each side's fastest (seconds, answer). A side returns that pair, so it can prepare first."""
    runs = [[side() for side in sides] for _ in range(turns)]
    return [min(own, key=lambda run: run[0]) for own in zip(*runs, strict=True)]


def require_agreement(ours, literal):
    # At ε = 0.01 the condition number leaves both sides about six digits.
    if not np.allclose(ours, literal, rtol=1e-4, atol=0):
        sys.exit(f"The two sides disagree: rbftune scores {ours}, the baseline {literal}.")


def searches(sizes):
    """Whole calls of `tune`, with their checks and final fit, against the literal search alone."""
    X, y = problem(sizes.grid)
    literal, values = Literal(X, y), np.linspace(LOW, HIGH, COUNT)
    on_grid = tuner(search={"name": "grid", "low": LOW, "high": HIGH, "count": COUNT})
    adapting = tuner(search={"name": "adaptive", "low": LOW, "high": HIGH})
    (slow, scores), (fast, grid), (faster, adaptive) = fastest(
        sizes.turns,
        lambda: timed(lambda: [literal.era(epsilon) for epsilon in values]),
        lambda: timed(lambda: on_grid.tune(X, y, progress=False)),
        lambda: timed(lambda: adapting.tune(X, y, progress=False)),
    )
    require_agreement([trial.score for trial in grid.trials], scores)
    yield Row(
        f"{COUNT}-point grid, n = {sizes.grid:,}, against literal ERA",
        f"{slow / fast:.2f}× faster ({fast:.3g} s against {slow:.3g} s)",
        "≥ 3× faster",
        slow / fast >= 3,
    )
    loss = literal.era(adaptive.epsilon) / min(scores) - 1
    yield Row(
        f"`adaptive` ({len(adaptive.trials)} candidates) against that literal grid",
        f"{slow / faster:.1f}× faster ({faster:.3g} s), score {100 * loss:+.2f} %",
        "≥ 15× faster, score ≤ +1 %",
        slow / faster >= 15 and loss <= 0.01,
    )


def one_candidate(X, y, inverse, baseline, turns):
    """Time a candidate from inside a search, where what all candidates share is in place."""
    found = []

    class Stopwatch(rbftune.Search):
        name = "stopwatch"

        def run(self, objective):
            for _ in range(2):
                objective([EPSILON])
            found.extend(fastest(turns, lambda: timed(objective, [EPSILON]), baseline))

    tuner(inverse=inverse, search=Stopwatch()).tune(X, y, progress=False)
    return found


def time_lapack(K):
    def factor_and_invert(A):
        L, info = lapack.dpotrf(A, lower=1, clean=0, overwrite_a=1)
        if info := info or lapack.dtrtri(L, lower=1, overwrite_c=1)[1]:
            sys.exit(f"LAPACK failed on the baseline's matrix with info = {info}.")

    return timed(factor_and_invert, K.copy(order="F"))


def candidates(sizes):
    X, y = problem(sizes.candidate)
    literal, turns = Literal(X, y), 2 * sizes.turns
    K = literal.matrix(EPSILON)

    (ours, score), (floor, _) = one_candidate(X, y, "exact", lambda: time_lapack(K), turns)
    require_agreement(score, literal.era(EPSILON))
    yield Row(
        f"one exact candidate, n = {len(X):,}, against `dpotrf` + `dtrtri` alone",
        f"{ours / floor:.2f}× ({ours:.3g} s against {floor:.3g} s)",
        "≤ 1.3×",
        ours / floor <= 1.3,
    )

    (ours, score), (slow, expected) = one_candidate(
        X, y, {"name": "sera", "ratio": RATIO}, lambda: timed(literal.sera, EPSILON), turns
    )
    require_agreement(score, expected)
    yield Row(
        f"one sketched candidate, n = {len(X):,}, ratio {RATIO}, against literal SERA",
        f"{slow / ours:.2f}× faster ({ours:.3g} s against {slow:.3g} s)",
        "≥ 1.5× faster",
        slow / ours >= 1.5,
    )


def sketched_errors(sizes, X, y):
    return tuner(inverse={"name": "sera", "size": sizes.columns}).errors(X, y, EPSILON)


def growth(sizes):
    small, large = problem(sizes.sketched // 10), problem(sizes.sketched)
    (short, _), (long, _) = fastest(
        min(2, sizes.turns),
        lambda: fastest(3, lambda: timed(sketched_errors, sizes, *small))[0],
        lambda: timed(sketched_errors, sizes, *large),
    )
    power = np.log10(long / short)
    yield Row(
        f"time of `errors` at s = {sizes.columns}, n = {len(small[0]):,} to {sizes.sketched:,}",
        f"n^{power:.2f} ({short:.3g} s to {long:.3g} s)",
        "≤ n²",
        power <= 2,
    )


def run_for_peak(task, sizes):
    if task == "dense":  # three candidates, so that anything one of them keeps would show
        search = {"name": "grid", "values": [0.5, 1, 2]}
        tuner(search=search).tune(*problem(sizes.dense), progress=False)
    else:
        sketched_errors(sizes, *problem(sizes.sketched))
    return peak_bytes()


def memory(sizes):
    def peak(task):
        quick = ["--quick"] * (sizes is QUICK)
        return int(subprocess.check_output([sys.executable, __file__, "--peak", task, *quick]))

    used = peak("dense")
    matrices = used / (8 * sizes.dense**2)
    yield Row(
        f"peak memory of `tune`, n = {sizes.dense:,}",
        f"{matrices:.2f} n² doubles ({used / 1e6:.0f} MB)",
        "≤ 2.5 n² doubles",
        matrices <= 2.5,
    )
    used = peak("sketched")
    yield Row(
        f"peak memory of `errors`, n = {sizes.sketched:,}, s = {sizes.columns}",
        f"{used / 1e6:.0f} MB",
        "< 600 MB",
        used < 600e6,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--peak", choices=["dense", "sketched"], help=argparse.SUPPRESS)
    options = parser.parse_args()
    sizes = QUICK if options.quick else FULL
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with threadpool_limits(1):
        if options.peak:
            print(run_for_peak(options.peak, sizes))
            return
        rows = [
            row for measures in (searches, candidates, growth, memory) for row in measures(sizes)
        ]
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
