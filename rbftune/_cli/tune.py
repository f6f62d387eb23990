"""`rbftune tune`."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
import typer

from rbftune._api import Result, Tuner, load
from rbftune._auto import tune
from rbftune._base import SettingsError, UnsupportedError, rows_as_lines
from rbftune._cli import flags, outputs, settings
from rbftune._cli.console import prints_aside, tell
from rbftune._cli.errors import write_errors
from rbftune._cli.failures import about, fitting, shown_path
from rbftune._cli.flags import Text, flag
from rbftune._cli.points import Wanted, model_points
from rbftune._cli.wording import for_shell
from rbftune._data.arrays import column_names
from rbftune._data.chain_rule import as_given
from rbftune._data.columns import read_columns
from rbftune._data.crs import parse_crs
from rbftune._data.input_space import InputSpace
from rbftune._data.named import Named
from rbftune._io.formats import choose_format
from rbftune._io.tables.options import ReadOptions
from rbftune._io.tables.training import TrainingTable, read_training
from rbftune._io.vectors.layer import is_vector
from rbftune._report import summary
from rbftune._tuning.settings import FLAGS


def tune_command(
    data: Annotated[
        str,
        typer.Argument(metavar="DATA", help="A table, a vector file, or - for stdin."),
    ],
    target: Annotated[Text, flag("COL,...", "The values. Default: the last column.")] = None,
    inputs: Annotated[Text, flag("COL,...", "The coordinates. Default: the others.")] = None,
    groups: Annotated[Text, flag("COL", "Labels of rows that are left out together.")] = None,
    sigma: Annotated[Text, flag("COL", "Each row's relative noise.")] = None,
    gradients: Annotated[
        Text, flag("COL,...", "The target's slope along each input, in the inputs' order.")
    ] = None,
    start: Annotated[Text, flag("MODEL", "Keep this model's structure, and retune it.")] = None,
    at: Annotated[Text, flag("POINTS", "Report the error at the rows of this table.")] = None,
    config: Annotated[Text, flag("FILE", "Settings in TOML or JSON. Flags win.")] = None,
    no_auto: Annotated[
        bool, flag(None, "Take Tuner's defaults for what is not given.", "--no-auto")
    ] = False,
    jobs: Annotated[int | None, flag("N", "The number of workers; -1 is one per core.")] = None,
    save: Annotated[Text, flag("MODEL", "Save the model, for `rbftune predict`.")] = None,
    plot: Annotated[Text, flag("FILE", "Draw the result, as .png, .pdf or .svg.")] = None,
    variogram: Annotated[
        Text, flag("FILE", "Draw the data's variogram beside the model's.")
    ] = None,
    errors: Annotated[
        Text, flag("FILE", "Write each row's CV prediction, error and z-score, also for a GIS.")
    ] = None,
    as_json: Annotated[bool, flag(None, "Print one JSON object, not a summary.", "--json")] = False,
    progress: flags.Progress = None,
    **more: Any,
) -> None:
    """Fit a surface to a table, and report its cross-validation error.

    What the flags and --config give is fixed, and the rest is chosen. COL is a name, or a number
    from 1. PART is name or name:setting=value,setting=value; `rbftune plugins` lists them.
    """
    given = settings.gather({name: more[name] for name in FLAGS}, config)
    files = {"--save": save, "--plot": plot, "--variogram": variogram, "--errors": errors}
    outputs.check_outputs(files, [data, config, at])
    outputs.check_outputs(files | {"--save": None}, [start])
    if start is not None and no_auto:
        raise SettingsError("--start is for the automatic choice. Leave out --no-auto.")
    with prints_aside():
        previous = None if start is None else load(start)
    for name in ("--plot", "--variogram"):
        outputs.plot_format(files[name] or "", name)
    if save is not None:
        outputs.check_model_path(save)
    if (form := choose_format(None, errors)).is_raster:
        raise SettingsError("--errors writes a table or a vector file, not a raster.")
    outputs.check_format(form, errors)
    with about(data):
        roles: Any = {"target": target, "inputs": inputs, "groups": groups, "sigma": sigma}
        roles |= {"gradients": gradients, "with_cells": errors is not None}
        if previous is not None and previous.inputs and previous.outputs:
            roles |= {"target": target or previous.outputs, "inputs": inputs or previous.inputs}
        crs = parse_crs(given["crs"]) if given.get("crs") else previous and previous.crs
        roles |= {name: given[name] for name in ("drift", "categories") if name in given}
        options = flags.read_options(more)
        table = read_training(
            data, **roles, drop_missing=more["drop_missing"], options=options, crs=crs
        )
    if table.is_located and table.layer and table.layer.crs and not crs:
        given["crs"] = table.layer.crs
    if previous is not None and not table.has_header:
        previous.inputs = previous.outputs = None
    X, y = Named.of(table.X, table.input_names), Named.of(table.y, table.target_names)
    for name in given.keys() & roles.keys():  # by name, which finds them again in a file
        given[name] = [(column_names(X) or range(len(X.names)))[k] for k in getattr(table, name)]
    if "ignored_gradients" in given:
        given["ignored_gradients"] = _among_inputs(given["ignored_gradients"], table)
    run: Callable[..., Result] = (
        Tuner(**given).tune if no_auto else partial(tune, **given, start=previous)
    )
    if table.gradients is not None:
        run = partial(run, gradients=table.gradients)
    if at is not None:
        with about(data), rows_as_lines(table.lines):
            columns = read_columns(X, table.drift, table.categories)[0]
        space = InputSpace(
            np.zeros(0), (told := Tuner(**given)).coordinates == "lonlat", columns, crs=told.crs
        )
        table, targets = _read_targets(at, table, space, options, more["drop_missing"])
        run = partial(run, at=targets)
    with about(data), fitting(*table.X.shape), rows_as_lines(table.lines), prints_aside():
        result = run(X, y, groups=table.groups, sigma=table.sigma, n_jobs=jobs, progress=progress)
    if not table.has_header:  # "column 1" serves in messages, but no other file would match it
        result.model.inputs = result.model.outputs = None
    result.notes, result.warnings = _worded(result.notes), _worded(result.warnings)
    text = _as_json(result, table) if as_json else _as_text(result, table, data)
    # Neither a full disk nor a closed pipe should cost the other half of a long run.
    try:
        if save is not None:
            with outputs.writing(save), prints_aside():
                result.model.save(save)
        if errors is not None:
            for note in write_errors(result, table, errors, form):
                tell(f"Note: {note}")
        for draw, path in ((result.plot, plot), (result.plot_variogram, variogram)):
            if path is not None:
                with rows_as_lines(table.lines), prints_aside():
                    outputs.write_plot(draw, path)
    except BaseException:
        with suppress(OSError):  # the lost file is the failure to report
            print(text, flush=True)
        raise
    with outputs.writing(None):
        print(text, flush=True)


def _among_inputs(given: list[str | int], table: TrainingTable) -> list[str | int]:
    """Text lists the file's columns, which a file with no header has by number."""
    names = table.input_names
    items = [
        own
        for k in given
        for own in (k.split(",") if isinstance(k, str) and k not in names else [k])
    ]
    return [f"column {k}" if isinstance(k, str) and f"column {k}" in names else k for k in items]


def _read_targets(
    path: str, table: TrainingTable, space: InputSpace, options: ReadOptions, drop_missing: bool
) -> tuple[TrainingTable, Any]:
    """The flags that describe DATA's layout say nothing of this file, but its markers do."""
    names = table.input_names if table.has_header else None
    crs = space.system if space.crs or is_vector(path) else None
    wanted, options = Wanted(space, names, crs=crs), ReadOptions(missing=options.missing)
    with model_points(path, wanted, options, drop_missing) as read:
        points = np.vstack([own for _, own, _ in read])
    notes = (f"{shown_path(path)}: {note}" for note in read.stream.notes)
    return replace(table, notes=(*table.notes, *notes)), as_given(space, points)


def _as_text(result: Result, table: TrainingTable, source: str) -> str:
    """The result's own summary, under what the reader did."""
    roles = {"groups": table.groups_name, "sigma": table.sigma_name}
    used = f"{shown_path(source)}: {len(table.X):,} rows used, {table.dropped:,} dropped"
    used += "".join(f"; {role}: {name}" for role, name in roles.items() if name)
    rows = [("File", used), *(("Note", note) for note in table.notes)]
    return f"{summary.as_text(rows)}\n{result}"


def _as_json(result: Result, table: TrainingTable) -> str:
    report: dict[str, Any] = {
        "n": len(table.X),
        "dropped": table.dropped,
        "inputs": table.input_names,
        "targets": table.target_names,
        "groups": table.groups_name,
        "sigma": table.sigma_name,
        **_outcome(result, table),
        "notes": (*table.notes, *result.notes),
    }
    if len(table.target_names) > 1:
        report["outputs"] = [_outcome(result[k], table) for k in range(len(table.target_names))]
    return json.dumps(report, indent=2)


def _outcome(result: Result, table: TrainingTable) -> dict[str, Any]:
    try:
        epsilon = _numbers(result.epsilon)
        tuner = result.tuner.model_dump(mode="json", by_alias=True)
    except UnsupportedError:  # each output has its own
        epsilon = tuner = None
    return {
        "epsilon": epsilon,
        "score": _numbers(result.score),
        "noise": _numbers(result.noise),
        "outliers": table.lines[result.outliers].tolist(),
        "tuner": tuner,
        "warnings": _worded(result.warnings),
    }


def _worded(sentences: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(for_shell, sentences))


def _numbers(values: Any) -> Any:
    """Plain numbers, with null for those that JSON cannot hold."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
