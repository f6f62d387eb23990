"""`rbftune suggest`."""

from itertools import chain
from typing import Annotated, Any

import numpy as np
import typer

from rbftune._api import Tuner
from rbftune._base import SettingsError, linalg, listing
from rbftune._cli import flags
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.flags import Text, flag
from rbftune._cli.held import held_inputs
from rbftune._cli.outputs import check_outputs, text_output
from rbftune._cli.points import model_points
from rbftune._cli.region import numbers_in
from rbftune._data.chain_rule import as_given
from rbftune._io.tables.csv_output import PredictionWriter
from rbftune._model import suggestions
from rbftune._model.box import Box, whole_number
from rbftune._model.files import read_fits
from rbftune._model.fits import Fits
from rbftune._model.grids import input_names


def suggest_command(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="From `rbftune tune --save`.")],
    count: Annotated[int, flag("N", "How many places. Default: 1.", "-n", "--count")] = 1,
    goal: Annotated[str, flag("KIND", "explore (the default), min or max.")] = "explore",
    target: Annotated[Text, flag("NAME", "The one output that counts, by name or from 1.")] = None,
    bounds: Annotated[
        Text, flag("LOW,HIGH,...", "For each input that is a number. Default: the data's.")
    ] = None,
    candidates: Annotated[Text, flag("POINTS", "Choose among the rows of this table.")] = None,
    held: flags.Held = None,
    inputs: flags.Inputs = None,
    seed: Annotated[int, flag("N", "Of the points that are tried.")] = 0,
    output: flags.Output = None,
    **more: Any,
) -> None:
    """Say where to measure next: to learn the whole surface, or to find its optimum.

    The output is CSV with the model's inputs, or the chosen rows of --candidates.
    """
    output = None if output == "-" else output
    count, seed = whole_number("--count", count, 1), whole_number("--seed", seed)
    check_outputs({"--output": output}, [model, candidates])
    with prints_aside():
        fit = _of_target(read_fits(model, Tuner), target, goal)
    fixed, names = held_inputs(fit, held), input_names(fit.inputs, fit.space.inputs)
    box, notes = _box(fit, bounds, fixed), []
    with prints_aside(), linalg.solving(0):
        if candidates is None:
            table = as_given(fit.space, suggestions.in_box(fit, count, goal, box, seed))
            columns = [[str(cell) for cell in column] for column in table.T.tolist()]
        else:
            with model_points(candidates, fit, fixed, inputs, more) as points:
                chunks, tables = zip(*points, strict=True)
            within = None if bounds is None else box
            rows = suggestions.among(fit, count, goal, np.vstack(tables), within, seed)
            names, notes = list(points.stream.column_names), points.notes
            every = ([*chain(*own)] for own in zip(*(each.columns for each in chunks), strict=True))
            columns = [[column[row] for row in rows] for column in every]
    with text_output(output) as file:
        PredictionWriter(file, names, []).write(columns, np.zeros((count, 0)))
    for note in notes:
        tell(f"Note: {note}")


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
    given: dict[int, Any] = {j: labels[j][int(v)] if j in labels else v for j, v in held.items()}
    if bounds is not None:
        free = [j for j in range(len(names)) if j not in labels and j not in held]
        if len(edges := numbers_in("--bounds", bounds)) != 2 * len(free):
            raise SettingsError(
                f"--bounds needs a low and a high value for each of "
                f"{listing([names[j] for j in free], 20)}, not {len(edges)} numbers."
            )
        given |= dict(zip(free, edges.reshape(-1, 2).tolist(), strict=True))
    return Box.of(fit, given)
