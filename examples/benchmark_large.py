"""`rbftune.tune` with no options on large data, against scipy's `neighbors` mode and itself.

    python examples/benchmark_large.py                  # about eight minutes; use an idle machine
    python examples/benchmark_large.py terrain million  # some of the parts

The terrain is the USGS Jacksboro elevation grid that matplotlib ships. Everything runs on one
thread, except the run with two workers. The runs on a million points each have a fresh process,
whose peak resident size includes the interpreter and the data. They take three turns, and the
fastest of each counts.
"""

import argparse
import subprocess
import sys
import time

import numpy as np
from matplotlib import cbook
from reporting import Row, peak_bytes, print_table, rmse
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import map_coordinates
from threadpoolctl import threadpool_limits

import rbftune

SCIPY_KERNELS = ("linear", "thin_plate_spline", "cubic", "quintic")


def heights(shrink=1):
    full = cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype(float)
    return full[: int(len(full) / shrink**0.5), : int(full.shape[1] / shrink**0.5)]


def sample(kind, seed, shrink):
    """Training points and heights, then test points and heights."""
    grid, generator = heights(shrink), np.random.default_rng(seed)
    X, y = np.indices(grid.shape).reshape(2, -1).T.astype(float), grid.ravel()
    known = np.zeros(len(y), dtype=bool)
    known[generator.permutation(len(y))[: 100_000 // shrink]] = True
    unknown = ~known
    if kind == "lines":
        known = X[:, 0] % 8 == 3 * seed % 8
        between = (X[known, 0].min() < X[:, 0]) & (X[:, 0] < X[known, 0].max())
        unknown = ~known & between & (generator.random(len(y)) < 0.25)
    if kind == "holes":
        centres = generator.uniform(0.1, 0.9, (5, 2)) * grid.shape
        unknown = (np.linalg.norm(X[:, None] - centres, axis=2) < 15 / shrink**0.5).any(axis=1)
        known &= ~unknown
    return X[known], y[known], X[unknown], y[unknown]


def with_scipy(kernel, X, y, Z, truth):
    start = time.perf_counter()
    try:
        error = rmse(RBFInterpolator(X, y, neighbors=50, kernel=kernel)(Z) - truth)
    except np.linalg.LinAlgError:
        error = np.inf
    return error, time.perf_counter() - start


def with_rbftune(X, y, Z, truth):
    start = time.perf_counter()
    result = rbftune.tune(X, y, progress=False)
    return rmse(result.model.predict(Z) - truth), time.perf_counter() - start, result


def terrain(shrink):
    """Errors are pooled over several draws, since five holes make a small test."""
    for kind, draws in (("random", 3), ("lines", 3), ("holes", 6)):
        cases = [sample(kind, seed, shrink) for seed in range(draws if shrink == 1 else 1)]
        theirs, ours = {kernel: [] for kernel in SCIPY_KERNELS}, []
        for case in cases:
            for kernel, runs in theirs.items():
                runs.append(with_scipy(kernel, *case))
            ours.append(with_rbftune(*case))
        best = min(theirs, key=lambda kernel: rmse([run[0] for run in theirs[kernel]]))
        (errors, _, results), rivals = zip(*ours, strict=True), [run[0] for run in theirs[best]]
        ratio, each = rmse(errors) / rmse(rivals), np.divide(errors, rivals)
        yield Row(
            f"terrain, {kind}: RMSE over that of scipy's best kernel (`{best}`)",
            f"{ratio:.3f} ({rmse(errors):.2f} m, {rmse(rivals):.2f} m; "
            f"{len(cases)} draws, {each.min():.3f} to {each.max():.3f})",
            "≤ 1.0",
            ratio <= 1,
        )
        if kind != "random":
            continue
        gap = max((r.score / error - 1 for r, error in zip(results, errors, strict=True)), key=abs)
        yield Row(
            "terrain, random: CV estimate against held-out RMSE, worst draw",
            f"{100 * gap:+.1f} %",
            "within 5 %",
            abs(gap) <= 0.05,
        )


def interpolated_terrain(n):
    grid, generator = heights(), np.random.default_rng(0)
    X = generator.random((n, 2)) * np.subtract(grid.shape, 1)
    return X, map_coordinates(grid, X.T, mode="nearest") + 0.3 * generator.standard_normal(n)


def tune_points(n, jobs):
    """Print the seconds, peak memory and score for n points of the interpolated terrain."""
    X, y = interpolated_terrain(n)
    start = time.perf_counter()
    result = rbftune.tune(X, y, n_jobs=jobs, progress=False)
    print(time.perf_counter() - start, peak_bytes(), repr(result.score))


def million(shrink):
    def run(n, jobs):
        command = [sys.executable, __file__, "--points", str(n // shrink), str(jobs)]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]

    run(100_000, 1)  # which may have to compile
    turns = [
        (run(100_000, 1), run(1_000_000, 1), run(1_000_000, 2))
        for _ in range(3 if shrink == 1 else 1)
    ]
    small, one, two = (min(runs) for runs in zip(*turns, strict=True))
    if one[2] != two[2]:
        sys.exit("Two workers gave another result than one.")
    growth, gain = one[0] / small[0], one[0] / two[0]
    yield Row(
        "1,000,000 points against 100,000: time",
        f"{growth:.1f}× ({one[0]:.1f} s, {small[0]:.1f} s)",
        "≤ 12×",
        growth <= 12,
    )
    yield Row("1,000,000 points: peak memory", f"{one[1] / 1e9:.2f} GB", "≤ 1 GB", one[1] <= 1e9)
    yield Row(
        "1,000,000 points: two workers against one",
        f"{gain:.2f}× faster ({two[0]:.1f} s)",
        "≥ 1.5×",
        gain >= 1.5,
    )


def friedman(rows):
    from sklearn.datasets import make_friedman1

    X, y = make_friedman1(rows + 20_000, 8, noise=1, random_state=0)
    return X[:rows], y[:rows], X[rows:], y[rows:]


def many_inputs(shrink):
    error, seconds, _ = with_rbftune(*friedman(50_000 // shrink))
    yield Row(
        "`make_friedman1`, 8 inputs, 50,000 rows, noise 1: held-out RMSE",
        f"{error:.3f} ({seconds:.0f} s)",
        "< 1.05",
        error < 1.05,
    )


def growth(shrink):
    """Time and accuracy on either side of each switch of method."""
    X, y, Z, truth = sample("random", 0, 1)
    warm_up = slice(20_000 // shrink)  # which loads the compiled loops
    with_rbftune(X[warm_up], y[warm_up], Z, truth)
    order, (A, a, B, b) = np.random.default_rng(0).permutation(len(y)), friedman(30_000)
    print("| rows | terrain: method | seconds | RMSE | `make_friedman1`: method | seconds | RMSE |")
    print("|---|---|---|---|---|---|---|")
    for n in (1000, 2000, 2500, 2501, 3000, 3001, 10_000, 30_000) if shrink == 1 else (100,):
        runs = with_rbftune(X[order[:n]], y[order[:n]], Z, truth), with_rbftune(A[:n], a[:n], B, b)
        cells = (
            f"{result.tuner.method} | {seconds:.1f} | {error:.4g}"
            for error, seconds, result in runs
        )
        print(f"| {n:,} | {' | '.join(cells)} |")
    print()
    return []


def main():
    parts = {part.__name__: part for part in (growth, terrain, million, many_inputs)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(parts)}; all by default")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    parser.add_argument("--points", type=int, nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part named {', '.join(unknown)}")
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with threadpool_limits(1):
        if options.points:
            return tune_points(*options.points)
        shrink = 400 if options.quick else 1
        rows = [row for name in options.parts or parts for row in parts[name](shrink)]
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
