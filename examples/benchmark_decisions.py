"""Means over areas, chances of exceeding, and one model for many dates.

    python examples/benchmark_decisions.py [--corpus FOLDER] [--stations FILE]

The corpus is that of benchmark_corpus.py. The stations' table has the columns station, lon, lat,
date, tmax, tmin and ppt.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from benchmark_corpus import lines_of
from reporting import Row, at_most, peak_bytes, print_table, rmse
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import rbftune


def tune(X, y, **options):
    return rbftune.tune(X, y, progress=False, **options).model


def many_points(count):
    """First of all, since the peak is the whole process's."""
    rng, seconds = np.random.default_rng(0), []
    X = rng.random((500, 2))
    model = tune(X, np.exp(np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1]) + rng.normal(0, 0.2, 500)))
    for size in (count // 4, count // 4, count):  # the first may have to compile
        points, start = rng.random((size, 2)), time.perf_counter()
        model.average(points)
        seconds.append(time.perf_counter() - start)
    print(f"The mean of {count:,} points takes {seconds[2]:.1f} s.\n")
    return [
        at_most(f"peak GB for the mean of {count:,} points", peak_bytes() / 1e9, 1),
        at_most("its time over that of a quarter as many", seconds[2] / seconds[1], 5),
    ]


def simulated_fields(count):
    """150 noisy samples of each, and the means of its four quarters."""
    rng, axis, rows = np.random.default_rng(0), (np.arange(40) + 0.5) / 40, []
    cells = np.dstack(np.meshgrid(axis, axis)).reshape(-1, 2)
    quarters, points = (cells > 0.5) @ [1, 2], np.r_[rng.random((150, 2)), cells]
    t = 5 * cdist(points, points)
    rough, smooth = (np.linalg.cholesky(K) for K in (np.exp(-t), (1 + 2 * t) * np.exp(-2 * t)))
    kinds = {"rough": (rough, np.array), "smooth": (smooth, np.array), "lognormal": (rough, np.exp)}
    for name, (root, back) in kinds.items():
        scores = []
        for field in (root @ rng.normal(size=(len(points), count))).T:
            model = tune(points[:150], back(field[:150] + rng.normal(0, 0.1, 150)))
            for own in (quarters == k for k in range(4)):
                mean, std = model.average(cells[own])
                scores.append((back(field[150:][own]).mean() - mean) / std)
        held = np.mean(np.abs(scores) < 1.645)
        measure = f"true means within 1.645 standard errors, {name} fields"
        rows.append(Row(measure, f"{held:.0%}", "85 to 95 %", 0.85 <= held <= 0.95))
    return rows


def exceedance(folder):
    """Each third of each map is held out. The limits are the 50th, 80th and 95th percentiles."""
    arrays, found = np.load(folder / "rows.npz"), []
    for own in lines_of(folder / "index.csv"):
        for k in range(3 * (own["kind"] == "map")):
            X, (y, fold) = arrays[own["name"]][:, :-2], arrays[own["name"]][:, -2:].T
            limits = np.quantile(y[fold != k], [0.5, 0.8, 0.95])
            said = tune(X[fold != k], y[fold != k]).probability(X[fold == k], limits).ravel()
            seen = (y[fold == k] > limits[:, None]).ravel()
            found.append(np.c_[said, seen, np.full(len(said), 1 / len(said))])
    said, seen, weights = np.vstack(found).T
    bins = np.digitize(said, [0.05, 0.2, 0.4, 0.6, 0.8, 0.95])
    said, seen = (
        np.bincount(bins, own * weights) / np.bincount(bins, weights) for own in (said, seen)
    )
    print(f"On {len(found) // 3} maps, chances of {said.round(3)} came true in {seen.round(3)}.\n")
    return [at_most("largest gap between a chance and its share", np.abs(said - seen).max(), 0.05)]


def stations(path):
    """A fifth is held out."""
    table, rows, place = pd.read_csv(path), [], ["lon", "lat"]
    for name in ("tmax", "tmin", "ppt"):
        own, rng = table.dropna(subset=name), np.random.default_rng(0)
        every = own.station.unique()
        for kind, out, target in (
            ("readings", rng.random(len(own)) < 0.2, 0.75),
            ("stations", own.station.isin(rng.choice(every, len(every) // 5, False)), 1.1),
        ):
            known, wanted = own[~out], own[out]
            year = tune(known[[*place, "date"]], known[name], crs=4326).predict(wanted)
            months = [
                tune(known[place][same], known[name][same], crs=4326).predict(some) - some[name]
                for date, some in wanted.groupby("date")
                for same in [known.date == date]
            ]
            ratio = rmse(year - wanted[name]) / rmse(np.concatenate(months))
            rows.append(at_most(f"{name}, {kind} held out: a year over months", ratio, target))
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--corpus", type=Path)
    parser.add_argument("--stations", type=Path)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    options = parser.parse_args()
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        rows = many_points(400 if options.quick else 1_000_000)
        rows += simulated_fields(1 if options.quick else 60)
        rows += exceedance(options.corpus) if options.corpus else []
        rows += stations(options.stations) if options.stations else []
    print_table(rows, judge=not options.quick)


if __name__ == "__main__":
    main()
