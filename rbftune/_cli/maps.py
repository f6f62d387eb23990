"""Predict on a grid, and write it."""

import os
import shutil

from rbftune._base import Array, SettingsError, TooLargeError, Work, listing
from rbftune._base.atomic import atomic_path, is_stream
from rbftune._cli.console import tell
from rbftune._cli.map_inputs import MapInputs
from rbftune._cli.outputs import text_output, writing
from rbftune._cli.predictor import Predictor
from rbftune._data.input_space import is_north_first
from rbftune._io.rasters.grid import Block, Map
from rbftune._io.rasters.writers import CSV, Format

LARGE = 20_000_000  # cells
# What a GIS keeps beside a raster: statistics, band names and a CRS; overviews; a mask.
_SIDE_FILES = ("aux.xml", "ovr", "msk")


def write_map(
    predictor: Predictor,
    inputs: MapInputs,
    form: Format,
    layer: str | None,
    output: str | None,
    work: Work,
) -> list[str]:
    """Returns the notes."""
    if form.binary and (output is None or is_stream(output)):
        raise SettingsError(
            f"A .{form.suffixes[0]} map cannot be piped. Give -o with a file's name."
        )
    single = form.one_layer or layer is not None
    columns = [predictor.column(layer)] if single else list(range(len(predictor.names)))

    def evaluate(block: Block) -> Array:
        values = predictor(inputs.at(block))
        work.advance(len(values))
        return values[:, columns]

    axes = [inputs.names[j] for j in inputs.axes]
    map = Map(inputs.grid, axes, [predictor.names[j] for j in columns], evaluate, inputs.crs)
    _check_size(map, form, output)
    inputs.check_labels(predictor.covers)
    work.stage("Predicting", map.grid.size)
    with writing(output), atomic_path(output or "") if form.binary else text_output(output) as out:
        notes = form.write(out, map) + inputs.conclude()
    if form is not CSV and is_north_first(axes):
        notes.append(
            f"The raster has {axes[0]!r} running east and {axes[1]!r} north, so a GIS may show it "
            f"mirrored. If so, tune again with --inputs {axes[1]},{axes[0]}."
        )
    sides = [f"{output}.{suffix}" for suffix in _SIDE_FILES if output and form is not CSV]
    if stale := list(filter(os.path.exists, sides)):
        notes.append(
            f"Delete {listing(stale)}, of an older map, which a GIS would apply to this one."
        )
    return notes


def _check_size(map: Map, form: Format, output: str | None) -> None:
    size = form.size(map)
    sides = " x ".join(f"{side:,}" for side in map.grid.shape)
    statement = f"The grid has {sides} cells, and takes up to about {_in_words(size)}"
    if output is not None and not is_stream(output):
        disk = shutil.disk_usage(os.path.dirname(os.path.realpath(output)))
        if disk.total and size > disk.free:  # some network drives report no size at all
            raise TooLargeError(
                f"{statement}, but the disk has {_in_words(disk.free)} free. "
                "Give larger cells or smaller --bounds, or write to another disk."
            )
    if map.grid.size > LARGE:
        tell(f"Note: {statement}.")


def _in_words(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.1f} MB"
