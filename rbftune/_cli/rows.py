"""Write rows with added columns of numbers: as a table, or as the features of a vector file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from rbftune._base import Array, Index, SettingsError, TooLargeError, from_geo
from rbftune._cli.outputs import text_output, writing
from rbftune._io.formats import Format
from rbftune._io.tables.csv_output import PredictionWriter, distinct_names
from rbftune._io.tables.source import Row
from rbftune._io.vectors.layer import Layer
from rbftune._io.vectors.output import typed, write_layer

MOST_FEATURES = 5_000_000  # which are held in memory until the end


@dataclass
class RowOutput:
    """Rows that came from a `layer` keep its geometry and its fields. Others become points."""

    path: str | None
    form: Format
    names: Sequence[str]
    added: Sequence[str]
    layer: Layer | None = None
    crs: Any = None  # of the points, or of a layer that has none
    to_crs: Any = None
    notes: list[str] = field(default_factory=list)

    @contextmanager
    def opened(self) -> Iterator["RowOutput"]:
        if self.form.is_raster:
            raise SettingsError("A raster needs a grid. Write a table or a vector file.")
        self._writer: PredictionWriter | None = None
        self._kept: list[tuple[Sequence[Row], Array, Any]] = []
        if self.form.driver:
            yield self
            with writing(self.path):
                self.notes += write_layer(self._as_layer(), self.form.driver, self.to_crs)
            return
        with text_output(self.path) as file:
            self._file: IO[str] = file
            yield self
        self.notes += self._writer.notes if self._writer else []

    def write(self, columns: Sequence[Row], values: Array, rows: Index, points: Array) -> None:
        """`rows` are their places in any layer. Without one, `points` has east and north."""
        if self.form.delimiter:
            # Only now, so that a fault in a file of ordinary size leaves no half-made output.
            how = self._file, self.names, self.added, self.form.delimiter
            self._writer = self._writer or PredictionWriter(*how)
            self._writer.write(columns, values)
            return
        if self.layer is None and points.shape[1] < 2:
            raise SettingsError("A vector file needs two coordinates. Write a table.")
        self._kept.append(([], values, rows) if self.layer else (columns, values, points))
        if sum(len(own[1]) for own in self._kept) > MOST_FEATURES:
            raise TooLargeError(f"A vector file holds up to {MOST_FEATURES:,} rows. Write a table.")

    def _as_layer(self) -> Layer:
        columns, values, where = zip(*self._kept, strict=True)
        places, crs = np.concatenate(where), self.crs
        if (own := self.layer) is not None:
            wkb, names, types, crs = own.wkb[places], own.names, own.types, own.crs or crs
            fields = [each[places] for each in own.fields]
        else:
            shapely = from_geo("shapely", "A vector file")
            names = distinct_names([], self.names, self.notes)
            found = [
                typed([cell for part in each for cell in part])
                for each in zip(*columns, strict=True)
            ]
            wkb = shapely.to_wkb(shapely.points(places))
            fields = [f for f, _ in found]
            types = [t for _, t in found]
        names = [*names, *distinct_names(names, self.added, self.notes)]
        fields, types = [*fields, *np.vstack(values).T], [*types, *["float64"] * len(self.added)]
        return Layer(str(self.path), crs, wkb, names, fields, types)
