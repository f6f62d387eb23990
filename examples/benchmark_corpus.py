"""`rbftune.tune` with no options on many problems, against the best recorded peer on each.

    python examples/benchmark_corpus.py FOLDER      # on every core

The folder holds three files:

- `index.csv` has each problem's `name` and `kind`: map, volume, table, curve or simulator.
- `rows.npz` has an array for each name: the inputs, the value, and a fold of 0, 1 or 2. Each fold
  is predicted from the other two. Where some rows have the fold −1, each fold is a design of its
  own, and predicts those.
- `peers.csv` has a line for each `name` and peer, with its RMSE as `error`, and the mean score of
  its 90 % interval (Gneiting and Raftery, 2007) as `loss`.
"""

import argparse
import csv
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from reporting import Row, print_table, rmse
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import rbftune

GROUPS = {  # their kinds, and the error to reach
    "maps": (("map", "volume"), 0.99),
    "tables and curves": (("table", "curve"), 0.99),
    "simulators": (("simulator",), 0.70),
}
EXACT = 1e-4  # of the values' spread. Smaller errors count as equal.


class Found(NamedTuple):
    error: float  # this and the next are over the best peer's
    loss: float
    held: float
    warned: float
    seconds: float


def lines_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run_fold(rows, k):
    X, y, fold = rows[:, :-2], rows[:, -2], rows[:, -1]
    known, wanted = (fold == k, fold == -1) if -1 in fold else (fold != k, fold == k)
    truth, start = y[wanted], time.process_time()
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        result = rbftune.tune(X[known], y[known], progress=False)
        values, (low, high) = result.model.predict(X[wanted]), result.model.interval(X[wanted])
    outside = np.abs(truth - np.clip(truth, low, high))
    loss, held = np.mean(high - low + 20 * outside), np.mean(outside <= 1e-7 * truth.std())
    seconds = time.process_time() - start
    return rmse(values - truth), truth.std(), loss, held, bool(result.warnings), seconds


def run(rows, peers):
    """Ratios are cut to a factor of ten either way, so that no one problem decides a mean."""
    error, spread, loss, held, warned, seconds = np.transpose([run_fold(rows, k) for k in range(3)])
    ours = [rmse(error), loss.mean()]
    best = np.min([[float(peer["error"]), float(peer["loss"])] for peer in peers], axis=0)
    ratios = np.divide(*np.maximum([ours, best], EXACT * rmse(spread))).clip(0.1, 10)
    return Found(*ratios, held.mean(), warned.mean(), seconds.sum())


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="one problem, to see that it runs")
    options = parser.parse_args()
    index, peers = (lines_of(options.folder / f"{name}.csv") for name in ("index", "peers"))
    index, arrays = index[:1] if options.quick else index, np.load(options.folder / "rows.npz")
    jobs = [
        delayed(run)(arrays[own["name"]], [peer for peer in peers if peer["name"] == own["name"]])
        for own in index
    ]
    found, targets = np.array(Parallel(1 if options.quick else -1)(jobs)), []
    print("| group | problems | error | over 1.2 | interval score | held | warned | seconds |")
    print("|---" * 8 + "|")
    for group, (kinds, most) in GROUPS.items():
        if len(some := found[[own["kind"] in kinds for own in index]]):
            own = Found(*some.T)
            print(
                f"| {group} | {len(some)} | {(error := gmean(own.error)):.3f} "
                f"| {np.sum(own.error > 1.2)} | {gmean(own.loss):.3f} | {own.held.mean():.0%} "
                f"| {own.warned.mean():.0%} | {own.seconds.sum():.0f} |"
            )
            targets.append(
                Row(f"error on {group}", f"{error:.3f}", f"at most {most}", error <= most)
            )
    print()
    print_table(targets, judge=not options.quick)


if __name__ == "__main__":
    main()
