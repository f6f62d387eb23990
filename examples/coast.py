"""Map land and sea floor from longitudes and latitudes, and show how far to trust the map.

    python examples/coast.py [FIGURE]

The data are a random sample of `topobathy.npz` in matplotlib's sample data: heights and depths
around southern Vancouver Island. All the other cells are held out.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib import cbook, colors
from matplotlib.figure import Figure

import rbftune

SAMPLE = 1200


def coast():
    """The longitude and latitude of each cell in degrees, and its height in metres, as grids."""
    with cbook.get_sample_data("topobathy.npz") as grid:
        return *np.meshgrid(grid["longitude"] - 360, grid["latitude"]), grid["topo"]


def draw(lon, lat, heights, mapped, std, sampled):
    figure = Figure(figsize=(14, 3.4), layout="constrained")
    true, fitted, doubt = panels = figure.subplots(1, 3, sharey=True)
    shades = {"cmap": "BrBG_r", "norm": colors.TwoSlopeNorm(0, heights.min(), heights.max())}
    for axes, values in ((true, heights), (fitted, mapped)):
        image = axes.pcolormesh(lon, lat, values, **shades)
        axes.contour(lon, lat, values, [0], colors="black", linewidths=0.5)
    figure.colorbar(image, label="height (m)")
    figure.colorbar(doubt.pcolormesh(lon, lat, std, cmap="magma"), label="standard deviation (m)")
    doubt.scatter(lon[sampled], lat[sampled], s=1.5, color="white", linewidths=0)
    titles = "Land and sea floor", "The tuned map", f"Its uncertainty, and {SAMPLE:,} samples"
    for axes, title in zip(panels, titles, strict=True):
        axes.set(title=title, xlabel="longitude (°)", aspect=1 / np.cos(np.radians(lat.mean())))
        axes.locator_params(nbins=5)
    true.set(ylabel="latitude (°)")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("figure", nargs="?", type=Path, default="output/coast.png")
    path = parser.parse_args().figure

    lon, lat, heights = coast()
    places = np.stack([lon, lat], axis=-1)
    sampled = np.random.default_rng(0).permutation(heights.size).reshape(heights.shape) < SAMPLE

    result = rbftune.tune(places[sampled], heights[sampled], coordinates="lonlat")
    predicted = result.model.predict(places.reshape(-1, 2), return_std=True)
    mapped, std = np.reshape(predicted, (2, *heights.shape))

    misses = (mapped - heights)[~sampled]
    covered = np.mean(np.abs(misses) < 2 * std[~sampled])
    print(f"{result}\n")
    print(f"CV error:       {result.score:.1f} m RMSE on the {SAMPLE:,} samples")
    print(f"Held-out error: {np.sqrt(np.mean(misses**2)):.1f} m RMSE on {len(misses):,} cells")
    print(f"Within 2 std:   {100 * covered:.1f} % of those cells")
    path.parent.mkdir(parents=True, exist_ok=True)
    draw(lon, lat, heights, mapped, std, sampled).savefig(path, dpi=120)
    print(f"Saved {path}")


if __name__ == "__main__":
    main()
