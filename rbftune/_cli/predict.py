"""`rbftune predict`."""

import sys
from contextlib import ExitStack
from typing import Annotated, Any

import typer

from rbftune._api import Tuner
from rbftune._base import SettingsError, Work
from rbftune._cli import flags
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.flags import Text, flag
from rbftune._cli.held import held_inputs
from rbftune._cli.map_inputs import GridFlags, MapInputs
from rbftune._cli.maps import write_map
from rbftune._cli.outlines import Clip
from rbftune._cli.outputs import check_format, check_outputs
from rbftune._cli.points import Wanted, model_points
from rbftune._cli.predictor import Predictor
from rbftune._cli.region import near_data, numbers_in
from rbftune._cli.rows import RowOutput
from rbftune._cli.sources import Sources, open_raster
from rbftune._cli.systems import model_crs, target_crs
from rbftune._cli.zones import write_zones
from rbftune._data.crs import parse_crs
from rbftune._io.formats import choose_format
from rbftune._io.tables.options import ReadOptions
from rbftune._io.vectors.layer import is_vector
from rbftune._model.distribution import numbers_for
from rbftune._model.files import read_fits
from rbftune._model.layers import Layers


def predict_command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="From `rbftune tune --save`.")],
    points: Annotated[
        Text,
        typer.Argument(
            metavar="[POINTS]", help="A table, a vector file, or - for stdin.", show_default=False
        ),
    ] = None,
    output: flags.Output = None,
    std: Annotated[bool, flag(None, "Add the standard deviation.", "--std")] = False,
    quantile: Annotated[Text, flag("P,...", "Add these quantiles, such as 0.1,0.9.")] = None,
    above: Annotated[Text, flag("VALUE,...", "Add the chance of a value above each.")] = None,
    no_noise: Annotated[
        bool, flag(None, "Make those three the surface's, not a measurement's.", "--no-noise")
    ] = False,
    max_distance: Annotated[
        Text, flag("D", "Leave blank beyond this distance from the data, such as 200 or 50km.")
    ] = None,
    clip: flags.Clip = None,
    zones: Annotated[Text, flag("FILE", "Give each polygon's mean and its standard error.")] = None,
    cell: Annotated[Text, flag("SIZE,...", "Predict on a grid with cells of this size.")] = None,
    bounds: Annotated[
        Text, flag("LOW,HIGH,...", "The grid's edges: xmin,xmax,ymin,ymax. Default: the data's.")
    ] = None,
    like: Annotated[Text, flag("RASTER", "Copy this raster's grid, CRS and empty cells.")] = None,
    input_raster: Annotated[
        list[str] | None, flag("NAME=RASTER", "Read this input from a raster. Repeatable.")
    ] = None,
    held: flags.Held = None,
    crs: Annotated[
        Text, flag("CRS", "That of a table of POINTS, and of a model that has none.", "--crs")
    ] = None,
    to_crs: Annotated[Text, flag("CRS", "That of the output, such as EPSG:32633.")] = None,
    form: Annotated[
        Text,
        flag("KIND", "csv, tsv, tif, nc, asc, gpkg, shp or geojson. Default: by OUT.", "--format"),
    ] = None,
    layer: Annotated[Text, flag("NAME", "The one column that a raster holds, such as std.")] = None,
    inputs: flags.Inputs = None,
    progress: flags.Progress = None,
    **more: Any,
) -> None:
    """Evaluate a saved model at some points, on a regular grid, or over polygons.

    Give POINTS, --cell, --like or --zones. The output is CSV, or what the suffix of OUT says: a
    raster (.tif, .nc, .asc) or a vector file (.gpkg, .shp, .geojson).
    """
    output, options = None if output == "-" else output, flags.read_options(more)
    kind, rasters = choose_format(form, output), input_raster or []
    shares = () if quantile is None else numbers_in("--quantile", quantile).tolist()
    ends = () if above is None else numbers_in("--above", above).tolist()
    layers = Layers(
        std or zones is not None, not no_noise, numbers_for("--quantile", shares, True), ends
    )
    grid, listed = (cell, like, bounds) != (None,) * 3, points is not None
    reads = inputs is not None or more["drop_missing"] or options != ReadOptions()
    for wrong, message in (
        (
            not (listed or rasters) and (cell, like, zones) == (None,) * 3,
            "Give a file of POINTS, or --cell SIZE, --like RASTER or --zones FILE.",
        ),
        (listed and (grid or rasters), "Give POINTS or a grid, not both."),
        (zones is not None and (listed or grid), "--zones takes no POINTS and no grid."),
        (
            zones is not None and (shares or ends),
            "--zones gives means. Leave out --quantile and --above.",
        ),
        (listed and kind.is_raster, "A raster needs a grid. Give --cell in place of POINTS."),
        (
            zones is not None and kind.is_raster,
            "--zones gives a table or a vector file, not a raster.",
        ),
        (
            like is not None and (cell, bounds) != (None, None),
            "--like sets the grid. Leave out --cell and --bounds.",
        ),
        (bounds is not None and cell is None, "--bounds needs --cell too."),
        (
            to_crs is not None and (listed or zones is not None) and not kind.driver,
            "A table's rows are copied as they are. For --to-crs, write a vector file.",
        ),
        (not listed and reads, "--inputs and the reader's flags need a file of POINTS."),
        (
            layer is not None and not kind.is_raster,
            "--layer is for a raster. CSV holds every column.",
        ),
        (
            no_noise and not layers.needs_calibration,
            "--no-noise changes the standard deviation. Give --std, --quantile or --above too.",
        ),
    ):
        if wrong:
            raise SettingsError(message)
    check_outputs({"--output": output}, [model, points, clip, zones])
    check_format(kind, output)
    with prints_aside():
        fit = read_fits(model, Tuner)
    if progress is None and output is None and sys.stdout.isatty():
        progress = False  # a bar would be drawn among the rows
    fixed, warnings = held_inputs(fit, held), list[str]()
    with Work(progress=progress) as work, ExitStack() as stack:
        sources = None if listed else Sources(fit, fixed, rasters, stack)
        copied = None if like is None else open_raster(like, stack)
        opened = [*filter(None, [copied]), *(sources.rasters.values() if sources else ())]
        check_outputs({"--output": output}, [file for own in opened for file in own.files])
        # Plain text needs no CRS, and so no geo extra.
        spatial: object = opened or kind.binary or crs or to_crs or clip or zones
        spatial = spatial or (fit.space.crs and (kind.is_raster or max_distance))
        spatial = spatial or (points and is_vector(points))
        told = None if listed and (fit.space.crs or fit.space.lonlat) else crs
        own = model_crs(fit, told, [each.crs for each in opened]) if spatial else None
        outline = None if clip is None else Clip(clip, fit, own)
        tests: list[Any] = [outline] if outline else []
        if max_distance is not None:
            axes = (
                sources.axes if sources else [j for j in range(fit.space.inputs) if j not in fixed]
            )
            tests.append(near_data(fit, max_distance, axes, own))
        predictor = Predictor(fit, layers, tests)
        if sources is None:
            wanted = Wanted(fit.space, fit.inputs, fixed, own, fit)
            how = (inputs, crs and parse_crs(crs))
            with model_points(str(points), wanted, options, more["drop_missing"], *how) as read:
                names, source = read.stream.column_names, read.stream.layer
                rows = RowOutput(output, kind, names, predictor.names, source, read.crs)
                rows.to_crs = target_crs(to_crs, read.crs)
                work.stage("Predicting")
                with rows.opened():
                    for chunk, table, places in read:
                        rows.write(chunk.columns, predictor(table), chunk.lines - 1, places)
                        work.advance(len(table))
            notes = read.notes + rows.notes
        elif zones is not None:
            out = RowOutput(output, kind, ["zone"], layers.names(fit, ["mean", "std"]), crs=own)
            notes, warnings = write_zones(zones, sources, predictor, out, to_crs, work)
        else:
            place = GridFlags(cell, bounds, to_crs, copied, outline)
            on_grid = MapInputs(fit, sources, place, own, kind.is_raster)
            notes = write_map(predictor, on_grid, kind, layer, output, work)
    if outline and predictor.blank and zones is None:
        warnings.append(f"Everything lies outside {clip}, or is blank otherwise. Check its CRS.")
    for note in [*notes, *(outline.notes if outline else ())]:
        tell(f"Note: {note}")
    for warning in warnings:
        tell(f"Warning: {warning}")
