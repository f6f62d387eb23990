"""Tables in and out: training data, and points to predict at.

Reading goes `source` (bytes) → `text`, `xlsx` or `npy` (rows of cells) → `layout` (where the
table starts) → `table` (its body) → `training` or `points` (numbers).
"""

from rbftune._io.tables.csv_output import PredictionWriter
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.points import PointChunk, PointStream, open_points
from rbftune._io.tables.training import TrainingTable, read_training

__all__ = [
    "PointChunk",
    "PointStream",
    "PredictionWriter",
    "ReadOptions",
    "TrainingTable",
    "open_points",
    "read_training",
]
