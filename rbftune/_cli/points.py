"""A file of points, as a model's inputs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, rows_as_lines
from rbftune._cli.failures import about
from rbftune._cli.flags import read_options
from rbftune._data.named import Named
from rbftune._io.rasters.grid import CHUNK_ROWS
from rbftune._io.tables.points import PointChunk, PointStream, open_points
from rbftune._model.fits import Fits


@dataclass(frozen=True)
class ModelPoints:
    """Iterate once for each chunk and its table."""

    fit: Fits
    held: Mapping[int, float]
    stream: PointStream

    def __iter__(self) -> Iterator[tuple[PointChunk, Array]]:
        empty, labels = True, self.fit.space.columns.labels
        for chunk in self.stream:
            names, columns = list(self.stream.input_names), list(chunk.X.T)
            for j, value in sorted(self.held.items()):
                cell = np.array(labels[j][int(value)], dtype=object) if j in labels else value
                names.insert(j, "--set")
                columns.insert(j, np.full(len(chunk.X), cell))
            with rows_as_lines(chunk.lines):
                empty, table = False, self.fit.space.checked("The table", Named(names, columns))
                yield chunk, table
        if empty:
            raise DataError("Every row has a missing value. Choose other --inputs.")

    @property
    def notes(self) -> list[str]:
        return self.stream.notes + self.stream.unmatched()


@contextmanager
def model_points(
    path: str, fit: Fits, held: Mapping[int, float], inputs: str | None, flags: dict[str, Any]
) -> Iterator[ModelPoints]:
    """`flags` has the reader's. The file need not have the inputs that are `held`."""
    if not (read := [j for j in range(fit.space.inputs) if j not in held]):
        raise SettingsError("--set gives every input, so none is left to read. Leave one out.")
    labels = fit.space.columns.labels
    with (
        about(path),
        open_points(
            path,
            dimension=len(read),
            names=fit.inputs and [fit.inputs[j] for j in read],
            labels={k: labels[j] for k, j in enumerate(read) if j in labels},
            inputs=inputs,
            drop_missing=flags["drop_missing"],
            options=read_options(flags),
            chunk_rows=CHUNK_ROWS,
        ) as stream,
    ):
        yield ModelPoints(fit, held, stream)
