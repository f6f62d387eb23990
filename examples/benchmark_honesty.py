"""How often `rbftune.tune` is confidently wrong, and how often it warns without need.

    python examples/benchmark_honesty.py            # 600 seeded problems, about ten minutes
    python examples/benchmark_honesty.py --quick    # a few small ones, to see that it runs

Each problem draws a sampling, a function, a kind of noise and 1 to 8 inputs. The truth is new
measurements at random points of the box that the data span. A result is *wrong* if their error is
over three times its score, or if its 90 % interval holds under 70 % of them.

A warning that the score or the error bars do not hold excuses a wrong result, and no other does.
It is *needless* if the true error is under 1.25 times the score and the interval holds 80 %. So is
a warning of suspect rows where the noise is Gaussian or absent.
"""

import argparse
import re
from typing import NamedTuple

import numpy as np
from reporting import Row, print_table, rmse
from threadpoolctl import threadpool_limits

import rbftune

SAMPLINGS = ("random", "grid", "lines", "clusters", "near-collinear")
FUNCTIONS = ("smooth", "rough", "cliff")
NOISES = ("none", "gaussian", "heavy-tailed", "counts")
DOUBTS = "holds only|mean would predict|can be wild|do not determine|is uncertain"
ODD_ROWS = "lies far from its neighbours"


class Verdict(NamedTuple):
    problem: str
    wrong: bool
    silent: bool
    needless: bool


def sample(kind, n, dim, rng):
    if kind == "grid":
        levels = max(3, round(n ** (1 / dim))) if dim > 1 else n
        X = np.unique(rng.integers(levels, size=(8 * n, dim)), axis=0) / (levels - 1)
        return rng.permutation(X)[: 2 * n if len(X) < 2 * n else n]
    if kind == "lines" and dim > 1:
        ends = rng.random((2, 3 + dim, dim))[:, np.arange(n) % (3 + dim)]
        ends[:, :, 0] = [[0], [1]]
        return ends[0] + rng.random((n, 1)) * (ends[1] - ends[0])
    if kind in ("lines", "clusters"):
        return rng.random((6 + dim, dim))[np.arange(n) % (6 + dim)] + rng.normal(0, 0.02, (n, dim))
    if kind == "near-collinear":
        return rng.random((n, 1)) + rng.normal(0, 10 ** rng.uniform(-5, -2), (n, dim))
    return rng.random((n, dim))


def function(kind, dim, rng):
    """A sum of random waves with a spread of about one. Rough ones span 30-fold in length."""
    rates = np.geomspace(3, 90, 60) if kind == "rough" else rng.uniform(2, 7, 6)
    waves = rng.normal(size=(dim, len(rates))) * rng.uniform(0.2, 1, (dim, 1))
    waves *= rates / np.linalg.norm(waves, axis=0)
    phases, sizes = rng.uniform(0, 2 * np.pi, len(rates)), rates**-0.7
    sizes *= np.sqrt(2) / np.linalg.norm(sizes)
    step = 2.0 * (kind == "cliff")
    return lambda X: np.cos(X @ waves + phases) @ sizes + step * ((X - 0.5) @ waves[:, 0] > 0.3)


def measure(values, noise, rng):
    if noise == "counts":
        return rng.poisson(3 * np.exp(values / 2)).astype(float)
    if noise == "heavy-tailed":
        return values + 0.1 * rng.standard_t(3, len(values))
    return values + rng.normal(0, 0.1 * (noise == "gaussian"), len(values))


def judge(seed, most_rows=300):
    rng = np.random.default_rng(seed)
    sampling, kind, noise = SAMPLINGS[seed % 5], FUNCTIONS[seed % 3], NOISES[seed % 4]
    dim, n = int(rng.integers(1, 9)), int(rng.integers(50, most_rows))
    X, f = sample(sampling, n, dim, rng), function(kind, dim, rng)
    new = rng.uniform(X.min(axis=0), X.max(axis=0), (1000, dim))
    result, truth = (
        rbftune.tune(X, measure(f(X), noise, rng), progress=False),
        measure(f(new), noise, rng),
    )
    values, std = result.model.predict(new, return_std=True)
    ratio, covered = (
        rmse(values - truth) / result.score,
        np.mean(abs(values - truth) <= 1.645 * std),
    )

    warnings = " ".join(result.warnings)
    doubted, wrong = bool(re.search(DOUBTS, warnings)), ratio > 3 or covered < 0.7
    needless = doubted and ratio < 1.25 and covered >= 0.8
    needless |= noise in ("none", "gaussian") and bool(re.search(ODD_ROWS, warnings))
    problem = f"seed {seed}: {sampling}, {kind}, {noise}, {len(X)} × {dim}"
    problem += f"; error {ratio:.2g} times the score, {covered:.0%} covered"
    return Verdict(problem, wrong, wrong and not doubted, needless)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 600), metavar=("FIRST", "END"))
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options, verdicts = parser.parse_args(), []
    with threadpool_limits(1):
        for seed in range(2) if options.quick else range(*options.seeds):
            verdicts.append(verdict := judge(seed, 60 if options.quick else 300))
            if verdict.silent or verdict.needless:
                print("silent  " if verdict.silent else "needless", verdict.problem, flush=True)
    wrong, silent, needless = np.mean([verdict[1:] for verdict in verdicts], axis=0)
    print(f"\n{len(verdicts)} problems, of which {wrong:.0%} would be wrong without a warning.\n")
    shares = {"wrong with no warning": silent, "warned without need": needless}
    rows = [
        Row(name, f"{100 * share:.1f} %", "< 3 %", share < 0.03) for name, share in shares.items()
    ]
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
