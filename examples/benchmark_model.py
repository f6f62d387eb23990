"""What a fitted model's operations cost, as ratios of processor time on one thread.

python examples/benchmark_model.py  # under a minute; use an idle machine
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
from reporting import Row, print_table
from threadpoolctl import threadpool_limits

import rbftune

METHODS = ("dense", "patches", "subset")


def seconds(*calls, turns=5):
    """The fastest of several turns for each call. They alternate, so a slow spell hits all."""
    best = np.full(len(calls), np.inf)
    for _ in range(turns):
        for k, call in enumerate(calls):
            start = time.process_time()
            call()
            best[k] = min(best[k], time.process_time() - start)
    return np.maximum(best, 1e-9)


def problem(method, n, outputs):
    generator = np.random.default_rng(0)
    X, smoothing = generator.random((n, 2)), {"name": "tikhonov", "lam": 1e-4}
    Y = np.sin(X @ generator.normal(0, 4, (2, outputs)))
    return rbftune.Tuner(epsilon=5, degree=1, regularizer=smoothing, method=method), X, Y


def refit(method, n, transform="identity"):
    tuner, X, Y = problem(method, n, 2)
    tuner = tuner.model_copy(update={"transform": transform})
    model, y = tuner.fit(X, Y[:, 0] + 2), Y[:, 1] + 2
    (first,) = seconds(lambda: model.refit(y), turns=1)
    np.testing.assert_allclose(model.refit(y).predict(X), tuner.fit(X, y).predict(X), atol=1e-7)
    fit, again = seconds(lambda: tuner.fit(X, y), lambda: model.refit(y))
    measure = f"`fit` over `refit`, {n:,} points, {method}, transform {transform}"
    found = f"{fit / again:.0f} (the first call: {fit / first:.1f})"
    return Row(measure, found, "≥ 10", fit >= 10 * again)


def gradient(method, n):
    tuner, X, Y = problem(method, n, 100)
    model, Z = tuner.fit(X, Y), np.random.default_rng(1).random((n, 2))
    slopes, values = seconds(lambda: model.gradient(Z), lambda: model.predict(Z))
    measure = f"`gradient` of 100 outputs over `predict`, {n:,} points, {method}"
    return Row(measure, f"{slopes / values:.1f}", "≤ 6", slopes <= 6 * values)


def walk(n, steps):
    """Each step is about the spacing of the points. The model starts with no factors."""
    tuner, X, Y = problem("patches", n, 1)
    model, angles = tuner.fit(X, Y[:, 0]), np.arange(steps) / (0.4 * n**0.5)
    path = 0.5 + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])[:, None]
    std, bare = sum(
        seconds(*(partial(model.predict, point, return_std=std) for std in (True, False)), turns=1)
        for point in path
    )
    measure = f"`predict` at one nearby point after another, {n:,} points, patches: std over none"
    return Row(measure, f"{std / bare:.1f}", "≤ 4", std <= 4 * bare)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    quick = parser.parse_args().quick
    sys.stdout.reconfigure(encoding="utf-8")
    n, large, steps = (120, 200, 10) if quick else (2000, 20_000, 300)
    with threadpool_limits(1):
        rows = [refit(method, n, scale) for scale in ("identity", "log") for method in METHODS]
        rows += [gradient(method, n) for method in METHODS]
        rows.append(walk(large, steps))
    print_table(rows, judge=not quick)


if __name__ == "__main__":
    main()
