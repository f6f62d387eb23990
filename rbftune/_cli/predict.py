"""`rbftune predict`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from rbftune._base import Array, DataError, SettingsError, Work, rows_as_lines
from rbftune._cli import flags
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.failures import about
from rbftune._cli.flags import Text, flag
from rbftune._cli.outputs import check_outputs, text_output
from rbftune._cli.predictor import Predictor
from rbftune._cli.region import make_grid
from rbftune._data.frame import is_north_first
from rbftune._io.rasters.grid import CHUNK_ROWS, Grid
from rbftune._io.rasters.writers import RASTERS, write_grid_csv
from rbftune._io.tables.csv_output import PredictionWriter
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.points import PointStream, open_points
from rbftune._model.files import read_fit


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
    form: Annotated[
        Text, flag("KIND", "csv, or asc for an ESRI ASCII raster. Default: by OUT.", "--format")
    ] = None,
    layer: Annotated[Text, flag("NAME", "The column that a raster holds, such as std.")] = None,
    inputs: Annotated[
        Text, flag("COL,...", "The columns of POINTS, in the model's order. Default: by name.")
    ] = None,
    progress: flags.Progress = None,
    **more: Any,
) -> None:
    """Evaluate a saved model at the rows of a table, or on a regular grid.

    Give POINTS or --cell. The output is CSV with a column "prediction", or a raster if OUT ends
    in .asc.
    """
    output, options = None if output == "-" else output, flags.read_options(more)
    raster = RASTERS.get(form or Path(output or "").suffix[1:].lower())
    kinds = " or ".join(RASTERS)
    reads = inputs is not None or more["drop_missing"] or options != ReadOptions()
    for wrong, message in (
        (form not in (None, "csv", *RASTERS), f"--format takes csv or {kinds}, not {form!r}."),
        (points is None and cell is None, "Give a file of POINTS, or --cell SIZE for a grid."),
        (points is not None and (cell, bounds) != (None, None), "Give POINTS or a grid, not both."),
        (points is not None and raster, "A raster needs a grid. Give --cell in place of POINTS."),
        (points is None and reads, "--inputs and the reader's flags need a file of POINTS."),
        (layer is not None and not raster, "--layer is for a raster. CSV holds every column."),
        (no_noise and not std, "--no-noise changes the standard deviation. Give --std too."),
    ):
        if wrong:
            raise SettingsError(message)
    check_outputs({"--output": output}, [model, points])
    with prints_aside():
        fitted = read_fit(model)
    predictor = Predictor(fitted, std, not no_noise, max_distance)
    if progress is None and output is None and sys.stdout.isatty():
        progress = False  # a bar would be drawn among the rows
    with Work(progress=progress) as work:
        if points is None:
            grid = make_grid(fitted, cell or "", bounds)
            notes = _on_grid(predictor, grid, raster, layer, output, work)
        else:
            how = {"inputs": inputs, "drop_missing": more["drop_missing"], "options": options}
            how |= {"dimension": fitted.frame.inputs, "names": fitted.inputs}
            with about(points), open_points(points, chunk_rows=CHUNK_ROWS, **how) as stream:
                notes = _at_points(predictor, stream, output, work)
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
                values = predictor(chunk.X)
            # Only now, so that a fault in a file of ordinary size leaves no half-made output.
            writer = writer or PredictionWriter(file, stream.column_names, predictor.names)
            writer.write(chunk.columns, values)
            work.advance(len(values))
        if writer is None:
            raise DataError("Every row has a missing value. Choose other --inputs.")
    return stream.notes + writer.notes


def _on_grid(
    predictor: Predictor, grid: Grid, raster: Any, layer: Text, output: Text, work: Work
) -> list[str]:
    columns = predictor.column(layer) if raster else slice(None)

    def evaluate(X: Array) -> Array:
        values = predictor.on_grid(X)
        work.advance(len(X))
        return values[:, columns]

    work.stage("Predicting", grid.size)
    names = predictor.fit.inputs or [f"x{axis + 1}" for axis in range(len(grid.shape))]
    with text_output(output) as file:
        if raster is None:
            return write_grid_csv(file, grid, evaluate, names=names, added=predictor.names)
        raster(file, grid, evaluate)
    if not is_north_first(names):
        return []
    return [
        f"The raster has {names[0]!r} running east and {names[1]!r} north, so a GIS may show it "
        f"mirrored. If so, tune again with --inputs {names[1]},{names[0]}."
    ]
