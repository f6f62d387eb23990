"""Map terrain from scattered heights, with every choice left to rbftune.

    python examples/terrain.py [FIGURE]

The heights are a random sample of the U.S. Geological Survey's (USGS) elevation grid of the
Jacksboro Fault, Tennessee, from matplotlib's sample data. All the other cells are held out.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure

import rbftune

SAMPLE = 2000
KM_PER_DEGREE = 111.2


def terrain():
    """East and north of every cell in km, shaped (n, 2), and the grid of heights in metres."""
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as grid:
        heights = grid["elevation"][::-1].astype(float)  # the file starts in the north
        latitude = np.radians(grid["ymin"] + grid["ymax"]) / 2
        cell = np.array([grid["dx"] * np.cos(latitude), grid["dy"]]) * KM_PER_DEGREE
    return np.indices(heights.shape)[::-1].reshape(2, -1).T * cell, heights


def draw(places, heights, mapped, X):
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    true, fitted, missed = panels = figure.subplots(1, 3, sharey=True)
    frame = {"origin": "lower", "extent": (0, places[-1, 0], 0, places[-1, 1])}
    shades = {"vmin": heights.min(), "vmax": heights.max()}
    true.imshow(heights, **frame, **shades)
    true.scatter(*X.T, s=1.5, color="white", linewidths=0)
    figure.colorbar(fitted.imshow(mapped, **frame, **shades), label="height (m)")
    reach = np.abs(mapped - heights).max()
    errors = missed.imshow(mapped - heights, **frame, cmap="RdBu_r", vmin=-reach, vmax=reach)
    figure.colorbar(errors, label="error (m)")
    titles = f"USGS terrain, and {len(X):,} samples", "The tuned map", "Map minus terrain"
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel="east (km)")
    true.set(ylabel="north (km)")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/terrain.png")
    path = parser.parse_args().figure

    places, heights = terrain()
    sampled = np.random.default_rng(0).permutation(heights.size) < SAMPLE
    X, y = places[sampled], heights.ravel()[sampled]

    result = rbftune.tune(X, y)
    mapped = result.model.predict(places)

    misses = (mapped - heights.ravel())[~sampled]
    print(f"{result}\n")
    print(f"Chosen epsilon: {np.round(result.epsilon, 3).tolist()} per km")
    print(f"CV error:       {result.score:.1f} m RMSE on the {len(y):,} samples")
    print(f"Held-out error: {np.sqrt(np.mean(misses**2)):.1f} m RMSE on {len(misses):,} cells")
    path.parent.mkdir(parents=True, exist_ok=True)
    draw(places, heights, mapped.reshape(heights.shape), X).savefig(path, dpi=120)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
