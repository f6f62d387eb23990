"""`rbftune.tune` with no options on simulators: from values, with gradients, and run by run.

    python examples/benchmark_simulators.py [--peers CSV] [--gradient-peers CSV]

It needs scikit-learn, whose Gaussian process is a peer.
"""

import argparse
import csv
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import peer_tools
from benchmark_auto import add_peers_option, recorded_errors, run_peer
from engineering import MODELS, box, gradients, runs
from reporting import Row, at_most, print_table, rmse
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import rbftune

FIVE = ["borehole", "wing", "piston", "circuit", "ishigami"]
TARGETS = {"values_only": 0.12, "gekpls": 0.1}  # by the column of --gradient-peers


def tuned(X, y, Z, truth, **more):
    """The error, the share inside the interval, the result and the seconds."""
    start = time.perf_counter()
    result = rbftune.tune(X, y, progress=False, **more)
    seconds, (low, high) = time.perf_counter() - start, result.model.interval(Z)
    inside = np.mean((low <= truth) & (truth <= high))
    return rmse(result.model.predict(Z) - truth), inside, result, seconds


def coverage(measure, share):
    return Row(measure, f"{100 * share:.1f} %", "≥ 85 %", share >= 0.85)


def from_values(names, seeds, recorded):
    """Ten runs for each input."""
    print("| simulator | over the best peer | inside the interval |\n|---|---|---|")
    found = []
    for name in names:
        for seed in seeds:
            error, inside, result, _ = tuned(*(problem := runs(name, seed)))
            peers = [
                run_peer(peer_tools.sklearn_gpr, *problem)[0],
                *recorded.get((name, seed), {}).values(),
            ]
            found.append((error / min(peers), inside, result.score / error))
        ratios, inside, _ = np.transpose(found[-len(seeds) :])
        print(f"| {name} | {gmean(ratios):.3f} | {inside.mean():.0%} |")
    ratios, inside, scores = np.transpose(found)
    honest = gmean(scores)
    return [
        at_most("RMSE over the best peer's, geometric mean", gmean(ratios), 0.5),
        coverage("values inside the 90 % interval", inside.mean()),
        Row("reported error over true RMSE", f"{honest:.2f}", "0.8 to 1.25", 0.8 <= honest <= 1.25),
    ]


def with_gradients(names, seeds, recorded, peer_rows):
    """Five runs for each input. The first simulator's time stands beside scikit-learn's."""
    print("\n| with gradients | over values alone | inside the interval |\n|---|---|---|")
    found, over = [], {}
    for name in names:
        for seed in seeds:
            problem = runs(name, seed, per_input=5)
            error, inside, _, seconds = tuned(*problem, gradients=gradients(name, problem[0]))
            found.append((error / tuned(*problem)[0], inside, seconds))
            for peer, own in recorded.get((name, seed), {}).items():
                over.setdefault(peer, []).append(error / own)
        ratios, inside, _ = np.transpose(found[-len(seeds) :])
        print(f"| {name} | {gmean(ratios):.3f} | {inside.mean():.0%} |")
    ratios, inside, seconds = np.transpose(found)
    many = runs(names[0], 0, per_input=peer_rows // len(box(names[0])))
    slower = seconds[: len(seeds)].mean() / run_peer(peer_tools.sklearn_gpr, *many)[1]
    return [
        at_most("with gradients: RMSE over that of the values alone", gmean(ratios), 0.12),
        *(
            at_most(f"the same over that of {peer}", gmean(own), TARGETS[peer])
            for peer, own in over.items()
        ),
        coverage("their values inside the 90 % interval", inside.mean()),
        at_most(f"their time on {names[0]} over scikit-learn's on {peer_rows:,} rows", slower, 1),
    ]


def grown(name, seed, per_input, batches, count, goal):
    """A Latin hypercube, and the runs that were suggested after it."""
    (X, y, *test), result = runs(name, seed, per_input), None
    for step in range(batches):
        result = rbftune.tune(X, y, start=result, progress=False)
        new = result.model.suggest(count, goal, bounds=box(name), seed=step)
        X, y = np.r_[X, new], np.r_[y, MODELS[name][0](new)]
    return X, y, *test


def run_by_run(seeds, more):
    best = np.median([grown("hartmann", seed, 5, more, 1, "min")[1].min() for seed in seeds])
    explored = (grown("waves", seed, 10, more // 10, 10, "explore") for seed in seeds)
    plain = (runs("waves", seed, 10 + more // 10 * 5) for seed in seeds)
    ratio = gmean([tuned(*a)[0] / tuned(*b)[0] for a, b in zip(explored, plain, strict=True)])
    return [
        at_most(f"hartmann's median best, from 30 runs and {more} more", best, -3.15),
        at_most("RMSE after exploring, over a Latin hypercube's", ratio, 1),
    ]


def warm_start(names, seeds):
    """After four new runs."""
    found = []
    for name in names:
        for X, y, *test in (runs(name, seed) for seed in seeds):
            before = rbftune.tune(X[:-4], y[:-4], progress=False)
            warm, cold = tuned(X, y, *test, start=before), tuned(X, y, *test)
            found.append((warm[3] / cold[3], warm[0] / cold[0]))
    seconds, error = gmean(found)
    return [
        at_most("a warm start's time over a cold one's", seconds, 0.2),
        at_most("its RMSE", error, 1.2),
    ]


def gradient_peers(path):
    """A table with the columns name and seed. Of its others, two hold errors to compare with."""
    return {
        (line["name"], int(line["seed"])): {
            peer: float(line[peer]) for peer in TARGETS if peer in line
        }
        for line in (csv.DictReader(path.read_text().splitlines()) if path else ())
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add_peers_option(parser)
    parser.add_argument("--gradient-peers", type=Path, help=gradient_peers.__doc__)
    parser.add_argument("--quick", action="store_true", help="one design, to see that it runs")
    options = parser.parse_args()
    quick, few = options.quick, ["waves"]
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with (
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore", category=rbftune.TuningWarning),
    ):
        rows = from_values(
            few if quick else FIVE, range(1 if quick else 3), recorded_errors(options.peers)
        )
        names, recorded = [*FIVE, "rosenbrock", "robot_arm"], gradient_peers(options.gradient_peers)
        rows += with_gradients(
            few if quick else names, range(1 if quick else 2), recorded, 50 if quick else 1000
        )
        rows += run_by_run(range(1 if quick else 10), 2 if quick else 40)
        rows += warm_start(few if quick else FIVE, range(1 if quick else 3))
    print()
    print_table(rows, judge=not quick)


if __name__ == "__main__":
    main()
