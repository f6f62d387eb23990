"""Time against quality of the choice, for the exact, the sketched and the sparse inverse.

    python examples/compare_inverses.py [FIGURE] [--points N]    # use an idle machine

The data are random cells of two grids in matplotlib's sample data: the USGS heights of the
Jacksboro Fault, and a coast's heights and depths. Each run is a whole `tune` on one thread, with
leave-three-out errors on a grid of ε, the check of the choice and the exact final fit.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import rbftune
from rbftune.inverses import Exact, Sera, Vecchia

GRIDS = {
    "Jacksboro Fault": ("jacksboro_fault_dem.npz", "elevation"),
    "Coast, with depths": ("topobathy.npz", "topo"),
}
INVERSES = {
    ("ERA", ""): Exact(),
    **{("SERA, by ratio", ratio): Sera(ratio=ratio) for ratio in (0.05, 0.1, 0.2)},
    **{("Vecchia, by neighbors", m): Vecchia(neighbors=m) for m in (5, 15, 30)},
}


def run(file, key, n):
    grid = cbook.get_sample_data(file)[key].astype(float)
    rows = np.random.default_rng(0).permutation(grid.size)[:n]
    X, y = np.indices(grid.shape).reshape(2, -1).T[rows] / max(grid.shape), grid.ravel()[rows]
    settings = {
        "degree": 0,
        "regularizer": {"name": "tikhonov", "lam": 1e-6},
        "cv": {"name": "era", "p": 3},
        "search": {"name": "grid", "low": 3, "high": 300, "count": 25, "log": True},
    }
    tuners = {
        f"{kind} {size}".strip(): rbftune.Tuner(inverse=inverse, **settings)
        for (kind, size), inverse in INVERSES.items()
    }
    return rbftune.compare(tuners, X, y, progress=False)


def draw(axes, rows):
    exact, runs = rows[0], dict(zip(INVERSES, rows, strict=True))
    for kind, style in zip(dict(list(INVERSES)), ("C3*", "C0s-", "C2o-"), strict=True):
        own = {size: row for (each, size), row in runs.items() if each == kind}
        times = [row["seconds"] / exact["seconds"] for row in own.values()]
        losses = [100 * (row["score"] / exact["score"] - 1) for row in own.values()]
        axes.plot(times, losses, style, label=kind, markersize=12 if len(own) == 1 else 6)
        for size, *place, rise in zip(own, times, losses, (7, -15, 7), strict=False):
            axes.annotate(size, place, (0, rise), textcoords="offset points", ha="center")
    axes.set(xscale="log", xlabel="time to tune, over ERA's")
    axes.set_xticks(ticks := [0.1, 0.2, 0.5, 1, 2], map(str, ticks))
    axes.minorticks_off()
    axes.margins(y=0.12)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/inverses.png")
    parser.add_argument("--points", type=int, default=2500)
    options = parser.parse_args()
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (name, source) in zip(figure.subplots(1, 2), GRIDS.items(), strict=True):
        with threadpool_limits(1):
            outcome = run(*source, options.points)
        print(name, outcome, sep="\n", end="\n\n")
        draw(axes, outcome.rows)
        axes.set_title(f"{name}, {options.points:,} points")
    figure.axes[0].set_ylabel("exact CV error of the choice, % over ERA's")
    figure.axes[0].legend(loc="center left")
    options.figure.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.figure, dpi=110)
    print(f"Saved {options.figure}")


if __name__ == "__main__":
    main()
