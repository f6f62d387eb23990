"""The flags that `tune` and `predict` share, and a short way to declare one."""

from typing import Annotated, Any

import typer

from rbftune._io.tables import ReadOptions


def flag(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


DropMissing = Annotated[bool, flag(None, "Leave out rows with a missing value.", "--drop-missing")]
Missing = Annotated[
    list[str] | None, flag("VALUE", "A further marker of missing data. Repeatable.")
]
Skip = Annotated[int, flag("LINES", "Pass over this many lines first.")]
Header = Annotated[
    bool | None, flag(None, "Whether the first line holds names.", "--header/--no-header")
]
Delimiter = Annotated[
    str | None, flag("CHAR", "A character, comma, semicolon, tab, pipe or space.")
]
DecimalMark = Annotated[str | None, flag("MARK", "The decimal mark: point or comma.")]
Encoding = Annotated[str | None, flag("NAME", "The file's encoding, such as cp1252.")]
Sheet = Annotated[str | None, flag("NAME", "A workbook's sheet, by name or number.")]
Progress = Annotated[
    bool | None,
    flag(None, "Show a bar. Default: on long work in a terminal.", "--progress/--no-progress"),
]


def read_options(context: typer.Context) -> ReadOptions:
    """The reader's flags, which are named as its options are."""
    given = {name: context.params[name] for name in ReadOptions.__dataclass_fields__}
    given["missing"] = tuple(given["missing"] or ())
    return ReadOptions(**given)
