"""The flags that `tune` and `predict` share, and a short way to declare one."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from rbftune._cli.failures import reported
from rbftune._io.tables.options import ReadOptions
from rbftune._tuning.settings import FLAGS, flag_name


def flag(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


Text = str | None
Switch = bool | None
READER = {
    "drop_missing": (bool, flag(None, "Leave out rows with a missing value.", "--drop-missing")),
    "missing": (list[str] | None, flag("VALUE", "A further marker of missing data. Repeatable.")),
    "skip": (int, flag("LINES", "Pass over this many lines first.")),
    "header": (Switch, flag(None, "Whether the first line holds names.", "--header/--no-header")),
    "delimiter": (Text, flag("CHAR", "A character, comma, semicolon, tab, pipe or space.")),
    "decimal": (Text, flag("MARK", "The decimal mark: point or comma.")),
    "encoding": (Text, flag("NAME", "The file's encoding, such as cp1252.")),
    "sheet": (Text, flag("NAME", "A workbook's sheet, by name or number.")),
}
TUNER = {
    name: (int | None if own.metavar == "N" else Text, flag(own.metavar, own.help, flag_name(name)))
    for name, own in FLAGS.items()
}
_BAR = "Show a bar. Default: on long work in a terminal."
Progress = Annotated[Switch, flag(None, _BAR, "--progress/--no-progress")]
Output = Annotated[Text, flag("OUT", "Default: standard output.", "-o", "--output")]
Held = Annotated[
    list[str] | None, flag("NAME=VALUE", "Hold this input fixed. Repeatable.", "--set")
]
Clip = Annotated[Text, flag("FILE", "Keep only what lies inside these polygons.")]
Inputs = Annotated[
    Text, flag("COL,...", "The columns of POINTS, in the model's order. Default: by name.")
]


def with_flags(command: Callable[..., None], more: dict[str, Any]) -> Callable[..., None]:
    """Show typer a flag for each of `more`, in place of the command's `**` argument."""
    *own, rest = inspect.signature(command).parameters.values()
    for name, (kind, option) in more.items():
        default = kind() if kind in (bool, int) else None
        annotation = Annotated[kind, option]  # type: ignore[valid-type]
        own.append(
            inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=annotation)
        )
    wrapped: Any = reported()(command)
    wrapped.__signature__ = inspect.Signature(own)
    wrapped.__annotations__ = {each.name: each.annotation for each in own}
    return wrapped


def read_options(given: dict[str, Any]) -> ReadOptions:
    """The reader's flags, which are named as its options are."""
    given = given | {"missing": tuple(given["missing"] or ())}
    return ReadOptions(**{each.name: given[each.name] for each in fields(ReadOptions)})
