"""From a table of stations and an elevation raster to a GeoTIFF. Needs the geo extra.

    python examples/stations.py [FOLDER]

Temperature falls with height, so height is a drift: it enters the trend, and the kernel sees only
east and north. The raster then supplies it at every cell of the map.

The terrain is the U.S. Geological Survey's elevation grid of the Jacksboro Fault, Tennessee, from
matplotlib's sample data. The temperatures are simulated, so the map's true error is known.
"""

import argparse
import contextlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import rasterio
from matplotlib import cbook
from matplotlib.figure import Figure
from rasterio import Affine
from rasterio.plot import plotting_extent
from rasterio.vrt import WarpedVRT

STATIONS = 80
COMMANDS = (
    "tune stations.csv --drift height --save stations.rbf",
    "predict stations.rbf --like height.tif --input-raster height=height.tif --std -o stations.tif",
)


def write_terrain():
    """Save the elevation grid in UTM coordinates, with cells of about 80 m."""
    with cbook.get_sample_data("jacksboro_fault_dem.npz") as grid:
        heights, north = grid["elevation"], max(grid["ymin"], grid["ymax"])
        place = Affine(grid["dx"], 0, grid["xmin"], 0, -grid["dy"], north)
    how = {"crs": "EPSG:4326", "transform": place, "dtype": "int16", "nodata": -32768}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", *heights.shape[::-1], 1, **how) as degrees:
            degrees.write(heights, 1)
        with (
            memory.open() as degrees,
            WarpedVRT(degrees, crs="EPSG:32616") as metres,
            rasterio.open("height.tif", "w", **metres.meta | {"driver": "GTiff"}) as file,
        ):
            file.write(metres.read())


def write_stations():
    """Returns the stations' rows, and the true temperature of every cell."""
    with rasterio.open("height.tif") as file:
        height = file.read(1, masked=True)
        east, north = np.reshape(file.xy(*np.indices(file.shape).reshape(2, -1)), (2, *file.shape))
    truth = 16 - 0.0065 * height + np.sin(east / 6000) * np.cos(north / 8000)
    rng = np.random.default_rng(0)
    cells = rng.choice(np.flatnonzero(~height.mask), STATIONS, replace=False)
    rows = np.column_stack([each.ravel()[cells] for each in (east, north, height, truth)])
    rows[:, 3] += rng.normal(0, 0.1, STATIONS)
    np.savetxt(
        "stations.csv", rows, "%.2f", ",", header="east,north,height,temperature", comments=""
    )
    return rows, truth


def draw(file, stations):
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    styles = ("Prediction", "coolwarm"), ("Standard deviation", "viridis")
    for axes, band, (title, colours) in zip(panels, file.read(), styles, strict=True):
        image = axes.imshow(band, extent=np.divide(plotting_extent(file), 1000), cmap=colours)
        figure.colorbar(image, label="°C")
        axes.scatter(*stations[:, :2].T / 1000, s=14, c="white", edgecolors="black", linewidths=0.6)
        axes.set(title=title, xlabel="east (km)")
    panels[0].set(ylabel="north (km)")
    figure.suptitle(f"Temperature from {len(stations)} stations and the terrain ({file.crs})")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default="output")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        write_terrain()
        stations, truth = write_stations()
        for command in COMMANDS:
            print(f"$ rbftune {command}", flush=True)
            subprocess.run([sys.executable, "-m", "rbftune", *command.split()], check=True)
        with rasterio.open("stations.tif") as file:
            misses = file.read(1, masked=True) - truth
            draw(file, stations).savefig("stations.png", dpi=90)
    print(f"\nTrue error: {np.sqrt(np.mean(misses**2)):.3f} °C RMSE on {misses.count():,} cells")
    print(f"Saved {folder / 'stations.tif'} and {folder / 'stations.png'}")


if __name__ == "__main__":
    main()
