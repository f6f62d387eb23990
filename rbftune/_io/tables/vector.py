"""A layer of points as columns: east, north, any height, and then its attributes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import DataError, chunks, rows_as_lines
from rbftune._data.geometry import coordinate_names, coordinates_of, reprojected
from rbftune._io.tables.csv_output import distinct_names
from rbftune._io.tables.source import Block, Cells
from rbftune._io.vectors.layer import Layer


@dataclass(frozen=True)
class PointColumns:
    names: list[str]
    columns: list[Cells]

    @classmethod
    def of(cls, layer: Layer, crs: Any, notes: list[str]) -> "PointColumns":
        """In `crs`, if that is given. An attribute that repeats a coordinate lends it its name."""
        if not len(layer.wkb):
            raise DataError("The file has no features.")
        with rows_as_lines(np.arange(len(layer.wkb)) + 1):
            given = coordinates_of(layer.shapes, "The file")
            points = reprojected(flat := given[:, :2], layer.crs, crs, "The file")
        names, kept = coordinate_names(crs or layer.crs), list(range(len(layer.names)))
        for axis, own in enumerate(flat.T):
            if twins := [k for k in kept if np.array_equal(layer.fields[k], own)]:
                kept.remove(twins[0])
                names[axis] = layer.names[twins[0]] if points is flat else names[axis]
        columns: list[Cells] = [*points.T, *[given[:, 2]] * bool(np.nan_to_num(given[:, 2]).any())]
        attributes = [layer.names[k] for k in kept]
        names += distinct_names([*names, *attributes], ["z"], [])[: len(columns) - 2]
        names += distinct_names(names, attributes, notes, "read")
        return cls(names, columns + [layer.text(k) for k in kept])

    def blocks(self, rows: int) -> Iterator[Block]:
        lines = np.arange(len(self.columns[0])) + 1
        for some in chunks(len(lines), rows):
            yield lines[some], [own[some] for own in self.columns]
