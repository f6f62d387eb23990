"""The `rbftune` command."""

from collections.abc import Sequence
from typing import Annotated

import typer

from rbftune._base import RELEASE
from rbftune._cli.console import prepare_streams
from rbftune._cli.failures import reported
from rbftune._cli.flags import READER, TUNER, with_flags
from rbftune._cli.plugins import show_plugins
from rbftune._cli.predict import predict_command
from rbftune._cli.signals import orderly_endings
from rbftune._cli.suggest import suggest_command
from rbftune._cli.tune import tune_command

# Plain help: it prints in any encoding, and starts without loading rich.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print(wanted: bool) -> None:
    if wanted:
        print(f"rbftune {RELEASE}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_print, is_eager=True, help="Show the version.")


@app.callback()
def _root(version: Annotated[bool, _VERSION] = False) -> None:
    """Tune radial basis function interpolants by fast cross validation."""


# Inside typer, which would otherwise deal with an interrupt or a closed pipe in its own way.
app.command("tune")(with_flags(tune_command, TUNER | READER))
app.command("predict")(with_flags(predict_command, READER))
app.command("suggest")(with_flags(suggest_command, READER))
app.command("plugins")(reported()(show_plugins))


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command, and exit with its status."""
    prepare_streams()
    with reported(), orderly_endings():
        # On Windows, click would take --missing "*" for a pattern of file names.
        app(arguments, prog_name="rbftune", windows_expand_args=False)
