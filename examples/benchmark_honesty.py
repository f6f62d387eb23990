"""How often `rbftune.tune` is wrong about its own error. No warning excuses it.

    python examples/benchmark_honesty.py            # 600 seeded problems, about ten minutes
    python examples/benchmark_honesty.py --quick    # a few small ones, to see that it runs

Each problem draws a sampling, a function, a kind of noise and 1 to 8 inputs. A result is *wrong* if
its 90 % interval holds under 70 % of new measurements in the box that the data span, or if the
error in the area that the rows cover is over three times its score. That area is the box for a
grid, the convex hull for up to three inputs, and otherwise more points of the same sampling.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from reporting import Row, print_table, rmse
from scipy.spatial import Delaunay
from threadpoolctl import threadpool_limits

import rbftune

SAMPLINGS = ("random", "grid", "lines", "clusters", "near-collinear")
FUNCTIONS = ("smooth", "rough", "cliff")
NOISES = ("none", "gaussian", "heavy-tailed", "counts")


class Verdict(NamedTuple):
    problem: str
    flatters: bool
    misses: bool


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


def in_hull(X, count, rng):
    if X.shape[1] == 1:
        return rng.uniform(X.min(), X.max(), (count, 1))
    corners = X[Delaunay(X, qhull_options="QJ").simplices]
    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    drawn = corners[rng.choice(len(sizes), count, p=sizes / sizes.sum())]
    return np.einsum("ik,ikd->id", rng.dirichlet(np.ones(drawn.shape[1]), count), drawn)


def judge(seed, most_rows=300):
    rng = np.random.default_rng(seed)
    sampling, kind, noise = SAMPLINGS[seed % 5], FUNCTIONS[seed % 3], NOISES[seed % 4]
    dim, n = int(rng.integers(1, 9)), int(rng.integers(50, most_rows))
    X = sample(sampling, n + 500 * (sampling != "grid"), dim, rng)
    X, area = (X, None) if sampling == "grid" else np.split(X, [n])
    f, box = function(kind, dim, rng), rng.uniform(X.min(axis=0), X.max(axis=0), (1000, dim))
    area = box if area is None else in_hull(X, 1000, rng) if dim <= 3 else area
    with warnings.catch_warnings(action="ignore", category=rbftune.TuningWarning):
        result = rbftune.tune(X, measure(f(X), noise, rng), progress=False)

    ratio = rmse(result.model.predict(area) - measure(f(area), noise, rng)) / result.score
    (low, high), truth = result.model.interval(box), measure(f(box), noise, rng)
    held = np.mean((low <= truth) & (truth <= high))
    problem = f"seed {seed}: {sampling}, {kind}, {noise}, {len(X)} × {dim}"
    problem += f"; error {ratio:.2g} times the score, {held:.0%} held"
    return Verdict(problem, ratio > 3, held < 0.7)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 600), metavar=("FIRST", "END"))
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options, verdicts = parser.parse_args(), []
    with threadpool_limits(1):
        for seed in range(2) if options.quick else range(*options.seeds):
            verdicts.append(verdict := judge(seed, 60 if options.quick else 300))
            if verdict.flatters or verdict.misses:
                print(verdict.problem, flush=True)
    found = np.array([verdict[1:] for verdict in verdicts])
    flatters, misses, wrong = *found.mean(axis=0), found.any(axis=1).mean()
    print(f"\nOf {len(found)} problems: {flatters:.1%} wrong by score, {misses:.1%} by interval.\n")
    print_table(
        [Row("wrong", f"{100 * wrong:.1f} %", "< 8 %", wrong < 0.08)], judge=not options.quick
    )


if __name__ == "__main__":
    main()
