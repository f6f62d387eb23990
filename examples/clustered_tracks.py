"""Map terrain from survey tracks, and see which estimate tells the truth about the map's error.

    python examples/clustered_tracks.py [FIGURE]

The terrain is the elevation grid of the Jacksboro Fault, Tennessee, from matplotlib's sample data.
Since the whole grid is known, the true error of the map is too.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

import rbftune

KM_PER_DEGREE = 111.2


def terrain():
    """The centres of the cells in km, shaped (rows, columns, 2), and their heights in metres."""
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as grid:
        heights = grid["elevation"][::-1].astype(float)  # the file starts in the north
        width = grid["dx"] * np.cos(np.radians(grid["ymin"])) * KM_PER_DEGREE
        depth = grid["dy"] * KM_PER_DEGREE
    rows, columns = np.indices(heights.shape)
    return np.stack([columns * width, rows * depth], axis=-1), heights


def survey(shape, tracks=60, readings=20):
    """The rows and columns of the cells along straight tracks."""
    generator = np.random.default_rng(0)
    middles = generator.uniform(readings, np.subtract(shape, readings), (tracks, 1, 2))
    angles = generator.uniform(0, np.pi, (tracks, 1))
    headings = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    steps = np.linspace(1 - readings, readings - 1, readings)[:, None]
    cells = np.rint(middles + steps * headings).astype(int).reshape(-1, 2)
    return tuple(cells.T)


def draw(places, heights, mapped, X, errors):
    figure = Figure(figsize=(13, 4.2), layout="constrained")
    true, fitted, bars = figure.subplots(1, 3)
    for axes, values, title in (
        (true, heights, "The terrain, and the tracks"),
        (fitted, mapped, "The map"),
    ):
        image = axes.imshow(
            values,
            origin="lower",
            extent=(0, places[-1, -1, 0], 0, places[-1, -1, 1]),
            vmin=heights.min(),
            vmax=heights.max(),
        )
        axes.set(title=title, xlabel="east (km)", ylabel="north (km)")
    true.scatter(*X.T, s=2, color="white", linewidths=0)
    figure.colorbar(image, ax=[true, fitted], label="height (m)")
    bars.bar_label(
        bars.bar(
            [name.replace(" row", "\nrow") for name in errors],
            errors.values(),
            color=["C0", "C0", "C1"],
        ),
        fmt="%.0f",
    )
    bars.set(title="The error of the map", ylabel="RMSE (m)")
    bars.margins(y=0.1)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/clustered_tracks.png")
    path = parser.parse_args().figure

    places, heights = terrain()
    cells = survey(heights.shape)
    X, y = places[cells], heights[cells]

    result = rbftune.tune(X, y)
    mapped = result.model.predict(places.reshape(-1, 2)).reshape(heights.shape)
    inside = Delaunay(X).find_simplex(places) >= 0
    errors = {
        "leave one row out": np.sqrt(np.mean(result.errors**2)),
        "result.score": result.score,
        "true": np.sqrt(np.mean((mapped - heights)[inside] ** 2)),
    }
    for name, error in errors.items():
        print(f"{name}: {error:.0f} m")

    path.parent.mkdir(parents=True, exist_ok=True)
    draw(places, heights, mapped, X, errors).savefig(path, dpi=120)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
