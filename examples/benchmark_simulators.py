"""`rbftune.tune` with no options on five simulators, against the best peer on each design.

    python examples/benchmark_simulators.py [--peers CSV]

Each design has ten runs for each input. It needs scikit-learn, whose Gaussian process is a peer.
"""

import argparse
import sys

import numpy as np
import peer_tools
from benchmark_auto import add_peers_option, recorded_errors, run_peer
from engineering import MODELS, runs
from reporting import Row, print_table, rmse
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import rbftune


def run(name, seed, recorded):
    """The error over the best peer's, the share inside the interval, and score over error."""
    X, y, Z, truth = runs(name, seed)
    result = rbftune.tune(X, y, progress=False)
    error, (low, high) = rmse(result.model.predict(Z) - truth), result.model.interval(Z)
    best = min([run_peer(peer_tools.sklearn_gpr, X, y, Z, truth)[0], *recorded.values()])
    return error / best, np.mean((low <= truth) & (truth <= high)), result.score / error


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add_peers_option(parser)
    parser.add_argument("--quick", action="store_true", help="one design, to see that it runs")
    options = parser.parse_args()
    recorded, found = recorded_errors(options.peers), []
    names, seeds = (["ishigami"], [0]) if options.quick else (MODELS, range(3))
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    print("| simulator | over the best peer | inside the interval |\n|---|---|---|")
    with threadpool_limits(1):
        for name in names:
            found += (own := [run(name, k, recorded.get((name, k), {})) for k in seeds])
            ratios, inside, _ = np.transpose(own)
            print(f"| {name} | {gmean(ratios):.3f} | {inside.mean():.0%} |")
    ratios, inside, scores = np.transpose(found)
    ratio, covered, honest = gmean(ratios), inside.mean(), gmean(scores)
    rows = [
        Row("RMSE over the best peer's, geometric mean", f"{ratio:.3f}", "≤ 0.5", ratio <= 0.5),
        Row("values inside the 90 % interval", f"{100 * covered:.1f} %", "≥ 85 %", covered >= 0.85),
        Row("reported error over true RMSE", f"{honest:.2f}", "0.8 to 1.25", 0.8 <= honest <= 1.25),
    ]
    print()
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
