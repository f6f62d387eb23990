"""Numbers and parts as short text."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from rbftune._base import Epsilon, printable
from rbftune._parts.part import Part


def numbers(values: Epsilon, digits: int = 4) -> str:
    if np.ndim(values) == 0:
        return f"{values:.{digits}g}"
    return f"[{', '.join(numbers(value, digits) for value in np.asarray(values))}]"


def part_text(part: Part) -> str:
    settings = [
        f"{key}={_setting(value)}"
        for key, value in part.model_dump(exclude_none=True).items()
        if key != "name" and value != "auto" and not (isinstance(value, tuple) and len(value) > 6)
    ]
    return f"{part.name} ({', '.join(settings)})" if settings else part.name


def _setting(value: Any) -> str:
    if isinstance(value, dict) and all(isinstance(each, tuple) for each in value.values()):
        return " by ".join(f"{len(each)} {name}" for name, each in value.items())
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def text_table(cells: Sequence[Sequence[str]]) -> str:
    """Under a row of headings, with labels on the left and figures to the right."""
    cells = [[printable(cell) for cell in line] for line in cells]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ("  ".join([own.ljust(first), *map(str.rjust, rest, widths)]) for own, *rest in cells)
    return "\n".join(lines)


def html_table(cells: Sequence[Sequence[str]]) -> str:
    lines = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in line)
        for tag, line in zip(["th"] + ["td"] * (len(cells) - 1), cells, strict=True)
    )
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
