"""Speed, memory and quality of choice of the sparse inverse, against the exact one.

    python examples/benchmark_sparse.py            # about two minutes; use an idle machine
    python examples/benchmark_sparse.py --quick    # tiny sizes, only to see that it runs

The single candidate is that of benchmark_core.py. The terrain is the USGS Jacksboro elevation grid
that matplotlib ships. Everything runs on one thread, and the fastest turn of each side counts.
Memory is the peak resident size of a fresh process, with the interpreter and the data included.
"""

import argparse
import subprocess
import sys
from typing import NamedTuple

import numpy as np
from benchmark_core import EPSILON, Literal, fastest, one_candidate, problem, time_lapack, timed
from benchmark_large import heights, interpolated_terrain
from reporting import Row, peak_bytes, print_table
from threadpoolctl import threadpool_limits

import rbftune


class Sizes(NamedTuple):
    candidate: int
    tuning: int
    errors: int
    turns: int


FULL = Sizes(candidate=2500, tuning=5000, errors=200_000, turns=3)
QUICK = Sizes(candidate=100, tuning=100, errors=600, turns=1)


def tuner(inverse):
    smoothing, folds = {"name": "tikhonov", "lam": 1e-6}, {"name": "era", "p": 3}
    return rbftune.Tuner(inverse=inverse, regularizer=smoothing, cv=folds, degree=0)


def sampled_terrain(n):
    grid = heights()
    rows = np.random.default_rng(0).permutation(grid.size)[:n]
    return np.indices(grid.shape).reshape(2, -1).T[rows].astype(float), grid.ravel()[rows]


def candidate(sizes):
    X, y = problem(sizes.candidate)
    K = Literal(X, y).matrix(EPSILON)
    (ours, _), (floor, _) = one_candidate(X, y, "vecchia", lambda: time_lapack(K), 2 * sizes.turns)
    yield Row(
        f"one sparse candidate, n = {len(X):,}, against `dpotrf` + `dtrtri` alone",
        f"{ours / floor:.3f}× ({ours:.3g} s against {floor:.3g} s)",
        "≤ 0.15×",
        ours / floor <= 0.15,
    )


def tuning(sizes):
    X, y = sampled_terrain(sizes.tuning)
    (slow, exact), (fast, sparse) = fastest(
        min(2, sizes.turns),
        lambda: timed(lambda: tuner("exact").tune(X, y, progress=False)),
        lambda: timed(lambda: tuner("vecchia").tune(X, y, progress=False)),
    )
    loss = sparse.score / exact.score - 1
    yield Row(
        f"leave-three-out `tune` of {len(X):,} terrain points, final fit included, against `exact`",
        f"{slow / fast:.1f}× faster ({fast:.3g} s against {slow:.3g} s), score {100 * loss:+.3f} %",
        "≥ 5× faster, score ≤ +1 %",
        slow / fast >= 5 and loss <= 0.01,
    )


def time_errors(n):
    X, y = interpolated_terrain(n)
    return timed(tuner("vecchia").errors, X, y, 0.2)


def growth(sizes):
    n = sizes.errors
    (short, _), (long, _) = fastest(
        sizes.turns, lambda: time_errors(n // 10), lambda: time_errors(n)
    )
    yield Row(
        f"time of `errors`, n = {n:,} against {n // 10:,}",
        f"{long / short:.1f}× ({long:.3g} s against {short:.3g} s)",
        "≤ 12×",
        long / short <= 12,
    )
    used = int(subprocess.check_output([sys.executable, __file__, "--peak", str(n)]))
    yield Row(f"peak memory of `errors`, n = {n:,}", f"{used / 1e6:.0f} MB", "< 800 MB", used < 8e8)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--peak", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    sizes = QUICK if options.quick else FULL
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with threadpool_limits(1):
        if options.peak:
            time_errors(options.peak)
            print(peak_bytes())
            return
        rows = [row for measures in (candidate, tuning, growth) for row in measures(sizes)]
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
