"""`rbftune suggest`."""

from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Annotated, Any

import numpy as np
import typer

from rbftune._api import Tuner
from rbftune._base import Array, Index, SettingsError, linalg, listing
from rbftune._cli import flags
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.flags import Text, flag
from rbftune._cli.held import held_inputs
from rbftune._cli.outlines import Clip
from rbftune._cli.outputs import check_format, check_outputs
from rbftune._cli.points import Wanted, model_points
from rbftune._cli.region import numbers_in
from rbftune._cli.rows import RowOutput
from rbftune._cli.systems import model_crs
from rbftune._io.formats import choose_format
from rbftune._io.vectors.layer import is_vector
from rbftune._model import suggestions
from rbftune._model.box import Box, sobol_points, whole_number
from rbftune._model.files import read_fits
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names

_TRIED, _CANDIDATES = 2**18, 2048  # points in the polygons' box, and how many inside them are kept


def suggest_command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="From `rbftune tune --save`.")],
    count: Annotated[int, flag("N", "How many places. Default: 1.", "-n", "--count")] = 1,
    goal: Annotated[str, flag("KIND", "explore (the default), min or max.")] = "explore",
    target: Annotated[Text, flag("NAME", "The one output that counts, by name or from 1.")] = None,
    bounds: Annotated[
        Text, flag("LOW,HIGH,...", "For each input that is a number. Default: the data's.")
    ] = None,
    candidates: Annotated[Text, flag("POINTS", "Choose among the rows of this table.")] = None,
    clip: flags.Clip = None,
    held: flags.Held = None,
    inputs: flags.Inputs = None,
    seed: Annotated[int, flag("N", "Of the points that are tried.")] = 0,
    output: flags.Output = None,
    **more: Any,
) -> None:
    """Say where to measure next: to learn the whole surface, or to find its optimum.

    The output has the model's inputs, or the chosen rows of --candidates. It is CSV, or what the
    suffix of OUT says.
    """
    output = None if output == "-" else output
    count, seed = whole_number("--count", count, 1), whole_number("--seed", seed)
    check_outputs({"--output": output}, [model, candidates, clip])
    check_format(kind := choose_format(None, output), output)
    with prints_aside():
        fit = _of_target(read_fits(model, Tuner), target, goal)
    space, fixed = fit.space, held_inputs(fit, held)
    spatial = clip or kind.driver or (candidates and is_vector(candidates))
    own = model_crs(fit, None) if spatial else None
    outline, box = None if clip is None else Clip(clip, fit, own), _box(fit, bounds, fixed)
    out = RowOutput(output, kind, input_names(fit.inputs, space.inputs), [], crs=own)
    choose = partial(_chosen, fit, count, goal, seed)
    if candidates is None:
        free = [out.names[j] for j in space.columns.drift if j not in fixed]
        if free and bounds is None and (outline or space.crs or space.lonlat):
            raise SettingsError(
                f"A place on a map has its own {listing(free)}. Give --candidates that hold it, "
                "or one value with --set."
            )
        if outline is None:
            with prints_aside(), linalg.solving(0):
                table = suggestions.in_box(fit, count, goal, box, seed)
        else:
            table = _inside(outline, fit, box, own, bounds is None, seed)
            table = table[choose(table, None)]
        columns = [[space.columns.text(j, x) for x in column] for j, column in enumerate(table.T)]
        rows, places = np.arange(count), table[:, space.east_north(fit.inputs)]
    else:
        how = flags.read_options(more), more["drop_missing"], inputs
        with model_points(candidates, Wanted(space, fit.inputs, fixed, own, fit), *how) as read:
            chunks, tables, given = zip(*read, strict=True)
        table = np.vstack(tables)
        rows = np.flatnonzero(outline(table)) if outline else np.arange(len(table))
        rows = rows[choose(table[rows], None if bounds is None else box)]
        out.names, out.layer, out.notes = read.stream.column_names, read.stream.layer, read.notes
        every = ([*chain(*each)] for each in zip(*(each.columns for each in chunks), strict=True))
        columns = [[column[row] for row in rows] for column in every]
        places = np.vstack(given)[rows]
        rows = np.concatenate([chunk.lines for chunk in chunks])[rows] - 1
    with out.opened():
        out.write(columns, np.zeros((count, 0)), rows, places)
    for note in out.notes:
        tell(f"Note: {note}")


def _chosen(fit: Fits, count: int, goal: str, seed: int, table: Array, box: Box | None) -> Index:
    with prints_aside(), linalg.solving(0):
        return suggestions.among(fit, count, goal, table, box, seed)


def _inside(outline: Clip, fit: Fits, box: Box, crs: Any, whole: bool, seed: int) -> Array:
    """Candidates in the polygons: in the `whole` of them, or where they meet the box."""
    if whole:
        axes, low, high = fit.space.east_north(fit.inputs), box.low.copy(), box.high.copy()
        low[axes], high[axes] = outline.extent(crs).T
        box = replace(box, low=low, high=high)
    table = box.table(sobol_points(_TRIED, len(box.low), seed))
    return table[outline(table)][:_CANDIDATES]


def _of_target(fit: Fits, target: str | None, goal: str) -> Fits:
    if target is None:
        if goal in ("min", "max") and fit.output_count > 1:
            raise SettingsError("An optimum is that of one output. Name it with --target.")
        return fit
    by_number = target.isdecimal() and target not in (fit.outputs or ())
    if by_number and not 0 < int(target) <= fit.output_count:
        raise SettingsError(f"--target counts the outputs from 1 to {fit.output_count}.")
    part, place = fit.find(int(target) - 1 if by_number else target)
    return Fits((fit.parts[part].output(place),))


def _box(fit: Fits, bounds: str | None, held: dict[int, float]) -> Box:
    names, labels = input_names(fit.inputs, fit.space.inputs), fit.space.columns.labels
    given: dict[int, Any] = {j: fit.space.columns.cell(j, value) for j, value in held.items()}
    if bounds is not None:
        free = [j for j in range(len(names)) if j not in (*labels, *held, *fit.space.columns.dates)]
        if len(edges := numbers_in("--bounds", bounds)) != 2 * len(free):
            raise SettingsError(
                f"--bounds needs a low and a high value for each of "
                f"{listing([names[j] for j in free], 20)}, not {len(edges)} numbers."
            )
        given |= dict(zip(free, edges.reshape(-1, 2).tolist(), strict=True))
    return Box.of(fit, given)
