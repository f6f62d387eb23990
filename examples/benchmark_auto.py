"""`rbftune.tune` with no options, against the best tuned peer on each split of each data set.

    python examples/benchmark_auto.py            # on data that installed packages ship
    python examples/benchmark_auto.py FOLDER     # on NAME.train.csv and NAME.test.csv there

The files have a header, the inputs first and the value last. Split 0 is the one given, and split
k reshuffles all rows with seed k. A set with two inputs counts as a map, so the peers scale both
axes alike. Everything runs on one thread. It needs scikit-learn.
"""

import argparse
import csv
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import peer_tools
from matplotlib import cbook
from reporting import Row, print_table, rmse
from scipy.stats import gmean, qmc
from sklearn import datasets
from threadpoolctl import threadpool_limits

import rbftune


class Run(NamedTuple):
    over_best: float
    cv_over_error: float
    covered: float
    seconds: float
    gpr_seconds: float
    kernel: str


def folder_sets(folder):
    """Each set's name, its rows, and how many of them are for training."""
    for path in sorted(folder.glob("*.train.csv")):
        name = path.name.removesuffix(".train.csv")
        parts = [
            np.loadtxt(p, delimiter=",", skiprows=1) for p in (path, folder / f"{name}.test.csv")
        ]
        yield name, np.vstack(parts), len(parts[0])


def packaged_sets(size):
    def cells(file, key):
        heights = cbook.get_sample_data(file)[key]
        return np.c_[np.indices(heights.shape).reshape(2, -1).T, heights.ravel()].astype(float)

    tables = {
        "jacksboro": cells("jacksboro_fault_dem.npz", "elevation"),
        "topobathy": cells("topobathy.npz", "topo"),
        "diabetes": np.column_stack(datasets.load_diabetes(return_X_y=True, scaled=False)),
        "friedman1": np.column_stack(datasets.make_friedman1(3000, 8, noise=1, random_state=0)),
    }
    for name, rows in tables.items():
        rows = np.random.default_rng(0).permutation(rows)[:3000]
        yield name, rows, min(size, len(rows) * 2 // 3)


def run_peer(peer, X, y, Z, truth):
    """Its RMSE and seconds."""
    scale = np.sqrt(X.var(axis=0).mean()) if X.shape[1] == 2 else X.std(axis=0)
    X, Z = ((points - X.mean(axis=0)) / np.where(scale, scale, 1) for points in (X, Z))
    start = time.perf_counter()
    try:
        with warnings.catch_warnings(action="ignore"):
            error = rmse(peer(X, y, Z) - truth)
    except np.linalg.LinAlgError:
        error = np.inf
    return error, time.perf_counter() - start


def run_split(rows, count, split, recorded):
    rows = rows[np.random.default_rng(split).permutation(len(rows))] if split else rows
    X, y, Z, truth = rows[:count, :-1], rows[:count, -1], rows[count:, :-1], rows[count:, -1]
    start = time.perf_counter()
    result = rbftune.tune(X, y, progress=False)
    error = rmse(result.model.predict(Z) - truth)
    seconds = time.perf_counter() - start
    low, high = result.model.interval(Z)
    covered = np.mean((low <= truth) & (truth <= high))

    errors = dict(recorded)
    errors["sklearn_gpr"], gpr_seconds = run_peer(peer_tools.sklearn_gpr, X, y, Z, truth)
    for peer in peer_tools.available(is_map=X.shape[1] == 2):
        if peer.__name__ not in errors:
            errors[peer.__name__] = run_peer(peer, X, y, Z, truth)[0]
    over_best, kernel = error / min(errors.values()), result.tuner.kernel.name
    return Run(over_best, result.score / error, covered, seconds, gpr_seconds, kernel), errors


def noise_free_error():
    """The function f of Ling and Marchetti (2022) on 289 Halton points."""

    def f(points):
        u, v = points.T
        return np.sin(u) / (u**2 + 1) * np.cos(v) / (v**2 + 1)

    X = 2 * qmc.Halton(2, scramble=False).random(290)[1:] - 1
    Z = np.indices((30, 30)).reshape(2, -1).T / 14.5 - 1
    return rmse(rbftune.tune(X, f(X), progress=False).model.predict(Z) - f(Z))


def targets(by_set):
    runs = Run(*zip(*(run for runs in by_set.values() for run in runs), strict=True))
    ratios = {name: gmean([run.over_best for run in runs]) for name, runs in by_set.items()}
    worst, mean = max(ratios, key=ratios.get), gmean(runs.over_best)
    own, gpr = sum(runs.seconds), sum(runs.gpr_seconds)
    covered, honest, exact = np.mean(runs.covered), gmean(runs.cv_over_error), noise_free_error()
    return [
        Row(
            "held-out RMSE over the best peer's, geometric mean",
            f"{mean:.3f}",
            "≤ 0.985",
            mean <= 0.985,
        ),
        Row(
            "the same on the worst set",
            f"{ratios[worst]:.3f} ({worst})",
            "≤ 1.10",
            ratios[worst] <= 1.1,
        ),
        Row(
            "time over scikit-learn's Gaussian process with one kernel",
            f"{own / gpr:.2f}× ({own:.0f} s, {gpr:.0f} s)",
            "≤ 1×",
            own <= gpr,
        ),
        Row(
            "held-out values inside the 90 % interval",
            f"{100 * covered:.1f} %",
            "86 to 94 %",
            0.86 <= covered <= 0.94,
        ),
        Row(
            "reported CV error over held-out RMSE",
            f"{honest:.3f}",
            "0.85 to 1.15",
            0.85 <= honest <= 1.15,
        ),
        Row("noise-free data, test RMSE", f"{exact:.1e}", "≤ 2e-6", exact <= 2e-6),
    ]


def add_peers_option(parser):
    parser.add_argument(
        "--peers",
        type=Path,
        metavar="CSV",
        help="errors already measured (set,split,peer,rmse), so that only the timed peer is rerun",
    )


def recorded_errors(path):
    recorded = {}
    for line in csv.DictReader(path.read_text().splitlines()) if path else ():
        own = recorded.setdefault((line["set"], int(line["split"])), {})
        own[line["peer"]] = float(line["rmse"])
    return recorded


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--splits", type=int, nargs="+", default=[0, 1, 2], metavar="K")
    add_peers_option(parser)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, to see that it runs")
    options = parser.parse_args()
    sets = list(
        folder_sets(options.folder)
        if options.folder
        else packaged_sets(40 if options.quick else 500)
    )
    if not sets:
        parser.error(f"{options.folder} holds no NAME.train.csv")
    recorded = recorded_errors(options.peers)

    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    print(
        "| set | rows | inputs | over the best peer | seconds | Gaussian process | kernels chosen |"
    )
    print("|---|---|---|---|---|---|---|")
    by_set, peers = {}, set()
    with threadpool_limits(1):
        for name, rows, count in sets:
            found = [run_split(rows, count, k, recorded.get((name, k), {})) for k in options.splits]
            by_set[name] = [run for run, _ in found]
            peers.update(*(errors for _, errors in found))
            runs = Run(*zip(*by_set[name], strict=True))
            print(
                f"| {name} | {count} | {rows.shape[1] - 1} | {gmean(runs.over_best):.3f} | "
                f"{np.mean(runs.seconds):.2f} | {np.mean(runs.gpr_seconds):.2f} | "
                f"{', '.join(dict.fromkeys(runs.kernel))} |"
            )
        print(f"\nPeers: {', '.join(sorted(peers))}.\n")
        print_table(targets(by_set), judge=not options.quick)


if __name__ == "__main__":
    main()
