"""`rbftune tune`."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

import typer

from rbftune._api import Result, Tuner
from rbftune._auto import tune
from rbftune._base import rows_as_lines
from rbftune._cli import flags, outputs, report, settings
from rbftune._cli.console import prints_aside
from rbftune._cli.failures import about, shown_path
from rbftune._cli.flags import Text, flag
from rbftune._data.named import Named
from rbftune._io.tables.training import read_training
from rbftune._tuning.settings import FLAGS


def tune_command(
    data: Annotated[
        str, typer.Argument(metavar="DATA", help="Delimited text, .xlsx, .npy, or - for stdin.")
    ],
    target: Annotated[Text, flag("COL,...", "The values. Default: the last column.")] = None,
    inputs: Annotated[Text, flag("COL,...", "The coordinates. Default: the others.")] = None,
    groups: Annotated[Text, flag("COL", "Labels of rows that are left out together.")] = None,
    sigma: Annotated[Text, flag("COL", "Each row's relative noise.")] = None,
    config: Annotated[Text, flag("FILE", "Settings in TOML or JSON. Flags win.")] = None,
    no_auto: Annotated[
        bool, flag(None, "Take Tuner's defaults for what is not given.", "--no-auto")
    ] = False,
    jobs: Annotated[int | None, flag("N", "The number of workers; -1 is one per core.")] = None,
    save: Annotated[Text, flag("MODEL", "Save the model, for `rbftune predict`.")] = None,
    plot: Annotated[Text, flag("FILE", "Draw the result, as .png, .pdf or .svg.")] = None,
    as_json: Annotated[bool, flag(None, "Print one JSON object, not a summary.", "--json")] = False,
    progress: flags.Progress = None,
    **more: Any,
) -> None:
    """Fit a surface to a table, and report its cross-validation error.

    What the flags and --config give is fixed, and the rest is chosen. COL is a name, or a number
    from 1. PART is name or name:setting=value,setting=value; `rbftune plugins` lists them.
    """
    given = settings.gather({name: more[name] for name in FLAGS}, config)
    outputs.check_outputs({"--save": save, "--plot": plot}, [data, config])
    if plot is not None:
        outputs.plot_format(plot)
    run: Callable[..., Result] = Tuner(**given).tune if no_auto else partial(tune, **given)
    with about(data):
        table = read_training(
            data,
            target=target,
            inputs=inputs,
            groups=groups,
            sigma=sigma,
            drop_missing=more["drop_missing"],
            options=flags.read_options(more),
        )
        with rows_as_lines(table.lines), prints_aside():
            result = run(
                Named(table.X, table.input_names),
                Named(table.y, table.target_names),
                groups=table.groups,
                sigma=table.sigma,
                n_jobs=jobs,
                progress=progress,
            )
    if not table.has_header:  # "column 1" serves in messages, but no other file would match it
        result.model.inputs = result.model.outputs = None
    text = (
        report.as_json(result, table)
        if as_json
        else report.as_text(result, table, shown_path(data))
    )
    # Neither a full disk nor a closed pipe should cost the other half of a long run.
    try:
        if save is not None:
            with outputs.writing(save), prints_aside():
                result.model.save(save)
        if plot is not None:
            with prints_aside():
                outputs.write_plot(result, plot)
    except BaseException:
        with suppress(OSError):  # the lost file is the failure to report
            print(text, flush=True)
        raise
    with outputs.writing(None):
        print(text, flush=True)
