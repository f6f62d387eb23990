"""Phrases that error messages and warnings share."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base.types import Index

_LINES: ContextVar[Index | None] = ContextVar("lines", default=None)


@contextmanager
def rows_as_lines(lines: Index) -> Iterator[None]:
    """Make messages name a file's line numbers in place of array indices."""
    token = _LINES.set(lines)
    try:
        yield
    finally:
        _LINES.reset(token)


def listing(items: Sequence[object], most: int = 6) -> str:
    """Join items as "a, b and c", counting those past `most`."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_rows(rows: ArrayLike, most: int = 6) -> str:
    """Name the caller's rows: "row 3", or "lines 5 and 9" when they came from a file."""
    indices, lines = np.atleast_1d(rows), _LINES.get()
    word, numbers = ("row", indices) if lines is None else ("line", lines[indices])
    return f"{word}{'s' * (len(numbers) > 1)} {listing(numbers.tolist(), most)}"


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey, apart from line feeds and tabs."""
    controls = r"[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"
    return re.sub(controls, lambda match: ascii(match[0])[1:-1], text)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The nearest valid name, if any is near, and the list of all."""
    names = sorted(choices)
    if not names:
        return "It takes none."
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Choose from: {', '.join(names)}."
