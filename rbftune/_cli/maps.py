"""Predict on a grid, and write it."""

import os
import shutil
from pathlib import Path

from rbftune._base import Array, SettingsError, TooLargeError, Work
from rbftune._base.atomic import atomic_path, atomic_write, is_stream
from rbftune._cli.console import tell
from rbftune._cli.map_inputs import MapInputs
from rbftune._cli.outputs import text_output, writing
from rbftune._cli.predictor import Predictor
from rbftune._io.formats import Format
from rbftune._io.rasters.grid import Block, Map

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
    if form.write is None:
        raise SettingsError(
            "A vector file holds points or zones. Write a grid as .tif, .nc or .csv."
        )
    single = form.one_layer or layer is not None
    columns = [predictor.column(layer)] if single else list(range(len(predictor.names)))

    def evaluate(block: Block) -> Array:
        values = predictor(inputs.sources.at(inputs.places(block)))
        work.advance(len(values))
        return values[:, columns]

    map = Map(
        inputs.grid, inputs.names, [predictor.names[j] for j in columns], evaluate, inputs.crs
    )
    _check_size(map, form, output)
    sides = _side_files(form, output, map)
    inputs.sources.check_labels((inputs.places(own) for own in map.grid.blocks()), predictor.covers)
    work.stage("Predicting", map.grid.size)
    with writing(output), atomic_path(output or "") if form.binary else text_output(output) as out:
        notes = form.write(out, map) + inputs.conclude()
    for path, text in sides.items():
        if text is not None:
            with writing(path), atomic_write(path) as file:
                file.write(text)
        elif os.path.exists(path):
            os.remove(path)
            notes.append(f"Deleted {path}, which a GIS would have applied to the new map.")
    return notes


def _side_files(form: Format, output: str | None, map: Map) -> dict[str, str | None]:
    """What belongs beside a raster. `None` stands for what an older one may have left."""
    if output is None or is_stream(output) or not form.is_raster:
        return {}
    found: dict[str, str | None] = {f"{output}.{suffix}": None for suffix in _SIDE_FILES}
    if not form.binary:
        projection = Path(output).with_suffix(".prj")
        if projection.with_suffix(".shp").exists() and (map.crs or projection.exists()):
            raise SettingsError(
                f"{output} would share {projection} with a shapefile. Choose another name."
            )
        try:
            found[str(projection)] = map.crs and map.crs.to_wkt("WKT1_ESRI")
        except RuntimeError:
            raise SettingsError(
                "An ASCII raster cannot state this CRS. Write .tif or .nc."
            ) from None
    return found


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
