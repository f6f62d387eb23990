"""`rbftune predict`."""

import sys
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Any

import typer

from rbftune._api import Tuner
from rbftune._base import DataError, SettingsError, Work, rows_as_lines
from rbftune._cli import flags
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.failures import about
from rbftune._cli.flags import Text, flag
from rbftune._cli.map_inputs import GridFlags, MapInputs
from rbftune._cli.maps import write_map
from rbftune._cli.outputs import check_outputs, text_output
from rbftune._cli.predictor import Predictor
from rbftune._data.named import Named
from rbftune._io.rasters.grid import CHUNK_ROWS
from rbftune._io.rasters.writers import CSV, choose_format
from rbftune._io.tables.csv_output import PredictionWriter
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.points import PointStream, open_points
from rbftune._model.files import read_fits


def predict_command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="From `rbftune tune --save`.")],
    points: Annotated[
        Text,
        typer.Argument(metavar="[POINTS]", help="A table, or - for stdin.", show_default=False),
    ] = None,
    output: Annotated[Text, flag("OUT", "Default: standard output.", "-o", "--output")] = None,
    std: Annotated[bool, flag(None, "Add the standard deviation.", "--std")] = False,
    no_noise: Annotated[
        bool, flag(None, "Make --std that of the surface, not of a measurement.", "--no-noise")
    ] = False,
    max_distance: Annotated[
        float | None, flag("D", "Leave blank beyond this distance from the data (lonlat: degrees).")
    ] = None,
    cell: Annotated[Text, flag("SIZE,...", "Predict on a grid with cells of this size.")] = None,
    bounds: Annotated[
        Text, flag("LOW,HIGH,...", "The grid's edges: xmin,xmax,ymin,ymax. Default: the data's.")
    ] = None,
    like: Annotated[Text, flag("RASTER", "Copy this raster's grid, CRS and empty cells.")] = None,
    input_raster: Annotated[
        list[str] | None, flag("NAME=RASTER", "Read this input from a raster. Repeatable.")
    ] = None,
    crs: Annotated[
        Text, flag("CRS", "That of the coordinates, such as EPSG:32633.", "--crs")
    ] = None,
    form: Annotated[Text, flag("KIND", "csv, tif, nc or asc. Default: by OUT.", "--format")] = None,
    layer: Annotated[Text, flag("NAME", "The one column that a raster holds, such as std.")] = None,
    inputs: Annotated[
        Text, flag("COL,...", "The columns of POINTS, in the model's order. Default: by name.")
    ] = None,
    progress: flags.Progress = None,
    **more: Any,
) -> None:
    """Evaluate a saved model at the rows of a table, or on a regular grid.

    Give POINTS, --cell or --like. The output is CSV with a column "prediction", or a raster if OUT
    ends in .tif (GeoTIFF), .nc (NetCDF) or .asc (ESRI ASCII).
    """
    output, options = None if output == "-" else output, flags.read_options(more)
    kind, place = (
        choose_format(form, output),
        GridFlags(cell, bounds, crs, like, input_raster or []),
    )
    gridded = cell is not None or like is not None or bool(input_raster)
    reads = inputs is not None or more["drop_missing"] or options != ReadOptions()
    for wrong, message in (
        (points is None and not gridded, "Give a file of POINTS, or --cell SIZE or --like RASTER."),
        (
            points is not None and (gridded or bounds is not None),
            "Give POINTS or a grid, not both.",
        ),
        (
            points is not None and kind is not CSV,
            "A raster needs a grid. Give --cell in place of POINTS.",
        ),
        (
            like is not None and (cell, bounds) != (None, None),
            "--like sets the grid. Leave out --cell and --bounds.",
        ),
        (bounds is not None and cell is None, "--bounds needs --cell too."),
        (
            crs is not None and not (kind.binary or input_raster),
            "Text holds no --crs. Write a .tif or .nc file.",
        ),
        (points is None and reads, "--inputs and the reader's flags need a file of POINTS."),
        (layer is not None and kind is CSV, "--layer is for a raster. CSV holds every column."),
        (no_noise and not std, "--no-noise changes the standard deviation. Give --std too."),
    ):
        if wrong:
            raise SettingsError(message)
    check_outputs({"--output": output}, [model, points])
    with prints_aside():
        fitted = read_fits(model, Tuner)
    predictor = partial(Predictor, fitted, std, not no_noise, max_distance)
    if progress is None and output is None and sys.stdout.isatty():
        progress = False  # a bar would be drawn among the rows
    with Work(progress=progress) as work, ExitStack() as stack:
        if points is None:
            on_grid = MapInputs(fitted, place, kind.binary, stack)
            check_outputs({"--output": output}, on_grid.files)
            notes = write_map(predictor(on_grid.axes), on_grid, kind, layer, output, work)
        else:
            at_points = predictor(list(range(fitted.space.inputs)))
            how = {"inputs": inputs, "drop_missing": more["drop_missing"], "options": options}
            how |= {"dimension": fitted.space.inputs, "names": fitted.inputs}
            how |= {"labels": fitted.space.columns.labels}
            with about(points), open_points(points, chunk_rows=CHUNK_ROWS, **how) as stream:
                notes = _at_points(at_points, stream, output, work)
    for note in notes:
        tell(f"Note: {note}")


def _at_points(
    predictor: Predictor, stream: PointStream, output: str | None, work: Work
) -> list[str]:
    work.stage("Predicting")
    writer = None
    with text_output(output) as file:
        for chunk in stream:
            with rows_as_lines(chunk.lines):
                points = Named.of(chunk.X, stream.input_names)
                values = predictor(predictor.fit.space.checked("The table", points))
            # Only now, so that a fault in a file of ordinary size leaves no half-made output.
            writer = writer or PredictionWriter(file, stream.column_names, predictor.names)
            writer.write(chunk.columns, values)
            work.advance(len(values))
        if writer is None:
            raise DataError("Every row has a missing value. Choose other --inputs.")
    return stream.notes + stream.unmatched() + writer.notes
