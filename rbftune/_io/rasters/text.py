"""Grids as text: CSV, and the ESRI ASCII raster."""

import math
from typing import IO

import numpy as np

from rbftune._base import SettingsError
from rbftune._io.rasters.grid import Map
from rbftune._io.tables.csv_output import PredictionWriter

# Not the customary -9999, which is a real depth or anomaly. This one still fits in float32.
NODATA = "-3.4e+38"
_FEWEST_LEVELS = 4096  # below it, steps show in slopes and shading


def write_grid_csv(file: IO[str], map: Map, delimiter: str = ",") -> list[str]:
    """One row for each cell, with an empty cell for a blank."""
    writer = PredictionWriter(file, [], [*map.axes, *map.layers], delimiter)
    for block in map.grid.blocks():
        writer.write([], np.column_stack([block.points, map.evaluate(block)]))
    return writer.notes


def write_ascii_raster(file: IO[str], map: Map) -> list[str]:
    """The first layer, with the first axis east and the second north."""
    grid = map.grid
    if len(grid.shape) != 2 or not math.isclose(*grid.cell, rel_tol=1e-12):
        raise SettingsError(
            "An ASCII raster needs two axes and square cells. Write NetCDF or CSV instead."
        )
    width, height = grid.shape
    file.write(
        f"ncols {width}\nnrows {height}\n"
        f"xllcorner {grid.corner[0]!r}\nyllcorner {grid.corner[1]!r}\n"
        f"cellsize {grid.cell[0]!r}\nNODATA_value {NODATA}\n"
    )
    written, low, high = 0, math.inf, -math.inf
    for _, (values, *_) in map.arrays():
        file.writelines(
            (repr(value) if math.isfinite(value) else NODATA) + (" " if count % width else "\n")
            for count, value in enumerate(values.ravel().tolist(), written + 1)
        )
        written += values.size
        low = np.fmin.reduce(values, axis=None, initial=low)
        high = np.fmax.reduce(values, axis=None, initial=high)
    return _about_precision(low, high)


def _about_precision(low: float, high: float) -> list[str]:
    size = max(-low, high)
    if not high - low > 1e-13 * max(size, 0):  # blank, or flat
        return []
    with np.errstate(all="ignore"):
        if (high - low) / float(np.spacing(np.float32(size))) >= _FEWEST_LEVELS:
            return []
    return [
        f"A GIS reads an ASCII raster as float32, which has too few digits for values from "
        f"{low:.12g} to {high:.12g}. A .tif or .nc file keeps their precision."
    ]
