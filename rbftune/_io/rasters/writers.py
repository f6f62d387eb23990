"""Write a function's values on a grid, a chunk at a time."""

import math
from collections.abc import Callable, Sequence
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Array, SettingsError
from rbftune._io.rasters.grid import Grid
from rbftune._io.tables.csv_output import PredictionWriter

Evaluate = Callable[[Array], ArrayLike]

# Not the customary -9999, which is a real depth or anomaly. This one still fits in float32.
NODATA = "-3.4e+38"


def write_grid_csv(
    file: IO[str], grid: Grid, evaluate: Evaluate, *, names: Sequence[str], added: Sequence[str]
) -> list[str]:
    """Write the coordinates `names` and the values `added`, NaN as blank. Return any notes."""
    if len(names) != len(grid.shape):
        raise SettingsError(
            f"The grid has {len(grid.shape)} axes, but the model has {len(names)} inputs. "
            "Give a low and a high bound for each input."
        )
    writer = PredictionWriter(file, [], [*names, *added])
    for points in grid.chunks():
        writer.write([], np.column_stack([points, np.asarray(evaluate(points))]))
    return writer.notes


def write_ascii_raster(file: IO[str], grid: Grid, evaluate: Evaluate) -> None:
    """Write an ESRI ASCII raster: the first axis east, the second north, NaN as NODATA."""
    if len(grid.shape) != 2 or not math.isclose(*grid.cell, rel_tol=1e-12):
        raise SettingsError("An ASCII raster needs two axes and square cells. Write CSV instead.")
    width, height = grid.shape
    file.write(
        f"ncols {width}\nnrows {height}\n"
        f"xllcorner {grid.corner[0]!r}\nyllcorner {grid.corner[1]!r}\n"
        f"cellsize {grid.cell[0]!r}\nNODATA_value {NODATA}\n"
    )
    written = 0
    for points in grid.chunks():
        values = np.asarray(evaluate(points), dtype=np.float64)
        if values.size != len(points):
            raise SettingsError("An ASCII raster holds one value per cell. Write CSV instead.")
        file.writelines(
            (repr(value) if math.isfinite(value) else NODATA) + (" " if count % width else "\n")
            for count, value in enumerate(values.ravel().tolist(), written + 1)
        )
        written += len(points)


RASTERS = {"asc": write_ascii_raster}  # by --format, which is also the suffix
