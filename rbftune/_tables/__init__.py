"""Tables in and out: training data, prediction points, grids and rasters.

Reading goes `source` (bytes) → `text`, `xlsx` or `npy` (rows of cells) → `layout` (where the
table starts) → `table` (its body) → `training` or `points` (numbers).
"""

from rbftune._tables.csv_output import PredictionWriter
from rbftune._tables.grid import Grid
from rbftune._tables.grid_output import write_ascii_raster, write_grid_csv
from rbftune._tables.options import ReadOptions
from rbftune._tables.points import PointChunk, PointStream, open_points
from rbftune._tables.training import TrainingTable, read_training

__all__ = [
    "Grid",
    "PointChunk",
    "PointStream",
    "PredictionWriter",
    "ReadOptions",
    "TrainingTable",
    "open_points",
    "read_training",
    "write_ascii_raster",
    "write_grid_csv",
]
