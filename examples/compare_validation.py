"""Which CV scheme tells the truth about a survey along tracks, and does the criterion matter?

Heights are sampled along winding tracks over the Jacksboro fault elevation model that matplotlib
ships as sample data. The whole terrain is known, so each CV estimate can be set beside the true
error of the model that it chose.

    pip install ./plugins/validation
    python examples/compare_validation.py [FIGURE]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.cbook import get_sample_data
from scipy.spatial import KDTree

import rbftune

SIDE, TRACKS, STEP = 160, 8, 2  # in grid cells, but for the count of tracks
CRITERIA = ["rmse", "huber", "gcv", "likelihood"]


def survey():
    """The terrain, and the (column, row) cells that the tracks visit."""
    terrain = get_sample_data("jacksboro_fault_dem.npz")["elevation"][:SIDE, :SIDE].astype(float)
    generator, along, gap = np.random.default_rng(0), np.arange(0, SIDE, STEP), SIDE / TRACKS
    tracks = [
        np.column_stack([along, gap * (i + 0.5 + 0.3 * np.sin(along / 20 + phase))])
        for i, phase in enumerate(generator.uniform(0, 2 * np.pi, TRACKS))
    ]
    return terrain, np.concatenate(tracks).round().astype(int)


def compare(terrain, cells):
    """For each scheme, one (estimated, true) RMSE for each criterion."""
    heights = terrain[cells[:, 1], cells[:, 0]]
    everywhere = np.indices(terrain.shape)[::-1, ::2, ::2].reshape(2, -1).T
    # A buffer should put a scored point as far from the data as the map's points are.
    radius = round(float(KDTree(cells).query(everywhere)[0].mean()), 1)
    schemes = {
        "leave one out": "loocv",
        "5 × 5 random folds": "repeated_kfold",
        f"buffer of {radius} cells": {"name": "buffered_loocv", "radius": radius},
        "32 spatial blocks": {"name": "spatial_blocks", "k": 32},
    }

    def errors(cv, criterion):
        smoothing = {"name": "tikhonov", "lam": "auto"}
        tuner = rbftune.Tuner(regularizer=smoothing, degree=0, cv=cv, criterion=criterion)
        result = tuner.tune(cells, heights, progress=False)
        true = terrain[::2, ::2].ravel() - result.model.predict(everywhere)
        return np.sqrt(np.mean(result.errors**2)), np.sqrt(np.mean(true**2))

    return {label: [errors(cv, each) for each in CRITERIA] for label, cv in schemes.items()}


def draw(terrain, cells, table):
    figure, (ground, scores) = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
    figure.colorbar(ground.imshow(terrain, cmap="terrain"), label="height (m)", shrink=0.85)
    ground.plot(*cells.T, "k.", markersize=2)
    ground.set(title=f"{len(cells)} heights on {TRACKS} tracks", xlabel="cell", ylabel="cell")
    for index, criterion in enumerate(CRITERIA):
        estimated, true = np.array([row[index] for row in table.values()]).T
        places, colour = np.arange(len(table)) + 0.18 * (index - 1.5), f"C{index}"
        scores.barh(places, estimated, height=0.16, color=colour, label=f"tuned by {criterion}")
        marks = scores.plot(true, places, "k|", markersize=10, markeredgewidth=2)
    marks[0].set_label("true error of that model")
    scores.set_yticks(range(len(table)), table)
    scores.invert_yaxis()
    scores.set(title="Estimated and true error", xlabel="RMSE (m)")
    figure.legend(loc="outside lower right", ncols=5, frameon=False)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/compare_validation.png")
    path = parser.parse_args().figure
    try:
        rbftune.Tuner(cv="repeated_kfold")
    except ValueError:
        parser.exit(2, "This example needs a plugin: pip install ./plugins/validation\n")
    terrain, cells = survey()
    table = compare(terrain, cells)
    print(f"{'scheme':22}{'criterion':12}{'CV RMSE':>9}{'true RMSE':>11}")
    for label, row in table.items():
        for criterion, (estimated, true) in zip(CRITERIA, row, strict=True):
            print(f"{label:22}{criterion:12}{estimated:9.1f}{true:11.1f}")
    path.parent.mkdir(parents=True, exist_ok=True)
    draw(terrain, cells, table).savefig(path, dpi=130)
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
