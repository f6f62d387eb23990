"""A file of points, as a model's inputs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, DataError, SettingsError, rows_as_lines
from rbftune._cli.failures import about
from rbftune._cli.systems import as_point
from rbftune._data.crs import crs_name
from rbftune._data.geometry import reprojected
from rbftune._data.input_space import InputSpace
from rbftune._data.named import Named
from rbftune._io.rasters.grid import CHUNK_ROWS
from rbftune._io.tables.cells import name_key
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.points import PointChunk, PointStream, open_points
from rbftune._model.box import extent_of
from rbftune._model.fits import Fits

_FAR = 10  # times the training data's extent


class Wanted(NamedTuple):
    """What a model takes. The file need not have the inputs that are `held`."""

    space: InputSpace
    names: tuple[str, ...] | None
    held: Mapping[int, float] = {}
    crs: Any = None  # of its coordinates
    fits: Fits | None = None  # whose training data the points must lie near


@dataclass(frozen=True)
class ModelPoints:
    """Iterate once for each chunk, its table, and its east and north as the file has them."""

    wanted: Wanted
    stream: PointStream
    crs: Any  # of the file's coordinates

    def __iter__(self) -> Iterator[tuple[PointChunk, Array, Array]]:
        (space, inputs, held, own, _), empty = self.wanted, True
        axes = space.east_north(inputs)
        for chunk in self.stream:
            names, columns = list(self.stream.input_names), list(chunk.X.T)
            for j, value in sorted(held.items()):
                names.insert(j, "--set")
                columns.insert(j, np.full(len(chunk.X), space.columns.cell(j, value), dtype=object))
            given = (
                np.array([columns[j] for j in axes], dtype=np.float64)
                .reshape(len(axes), len(chunk.X))
                .T
            )
            with rows_as_lines(chunk.lines):
                for j, moved in zip(
                    axes, reprojected(given, self.crs, own, "The table").T, strict=True
                ):
                    columns[j] = moved
                table = space.checked("The table", Named(names, columns))
                if empty and len(table) and (space.crs or self.stream.layer) and not space.lonlat:
                    self._require_near(table[:, axes], axes)
                empty = False
                yield self._as_held(chunk), table, given
        if empty:
            raise DataError("Every row has a missing value. Choose other --inputs.")

    def _require_near(self, points: Array, axes: list[int]) -> None:
        """Of a map's first rows."""
        if (fits := self.wanted.fits) is None or len(axes) < 2:
            return
        low, high = extent_of(fits)[axes].T
        if (np.abs(points - points.clip(low, high)).max(axis=1) > _FAR * (high - low).max()).all():
            raise DataError(
                f"The points start at {as_point(points[0])}, far from the training data at "
                f"{as_point(low)}. Give their system as --crs, and check the order of --inputs."
            )

    def _as_held(self, chunk: PointChunk) -> PointChunk:
        """A column that --set overrules shows the value that was used."""
        (space, inputs, held, *_), columns = self.wanted, list(chunk.columns)
        keys = list(map(name_key, self.stream.column_names))
        for j, value in held.items():
            if inputs and name_key(inputs[j]) in keys:
                columns[keys.index(name_key(inputs[j]))] = [space.columns.text(j, value)] * len(
                    chunk.X
                )
        return replace(chunk, columns=columns)

    @property
    def notes(self) -> list[str]:
        return self.stream.notes + self.stream.unmatched()


@contextmanager
def model_points(
    path: str,
    wanted: Wanted,
    options: ReadOptions,
    drop_missing: bool,
    inputs: str | None = None,
    crs: Any = None,
) -> Iterator[ModelPoints]:
    """`crs` is that of a file which does not state its own."""
    space, names, held, own, _ = wanted
    if not (read := [j for j in range(space.inputs) if j not in held]):
        raise SettingsError("--set gives every input, so none is left to read. Leave one out.")
    texts = dict.fromkeys(space.columns.dates, ()) | dict(space.columns.labels)
    axes = space.east_north(names)
    how: Any = {"dimension": len(read), "names": names and [names[j] for j in read]}
    how["labels"] = {k: texts[j] for k, j in enumerate(read) if j in texts}
    how["located"] = [*map(read.index, axes)] if len({*axes} & {*read}) == 2 else ()
    how |= {"inputs": inputs, "drop_missing": drop_missing, "options": options}
    with about(path), open_points(path, chunk_rows=CHUNK_ROWS, **how) as stream:
        located = [stream.inputs[k] for k in how["located"]] == [0, 1]
        stated = stream.layer.crs if stream.layer and located else None
        if stated and not own:
            stream.notes.append(
                f"The model has no CRS, so its coordinates are taken to be in {crs_name(stated)}."
            )
        yield ModelPoints(wanted, stream, (stated or crs or own) if how["located"] else own)
