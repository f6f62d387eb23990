"""Turn whatever a user can cause into one message and an exit status."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from typing import Any, cast

from pydantic import ValidationError

from rbftune._base import DataError, RbfTuneError, TooLargeError, TuningWarning
from rbftune._cli.console import is_closed_pipe, settle_streams, tell
from rbftune._cli.wording import Worded, for_shell
from rbftune._io.tables.source import UnreadableError

BAD_INPUT = 2
# 128 plus the signal's number, which is what a shell expects.
INTERRUPTED = 130
CLOSED_PIPE = 141


def flatten(error: ValidationError, source: Callable[[str], str] = str) -> str:
    """pydantic's report on one line. `source` says where a top-level setting was given."""
    sentences: dict[object, str] = {}  # one for each setting
    for fault in error.errors():
        text = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "tuple_type":
            text = "Input should be a list in brackets"
        if fault["type"] not in ("value_error", "missing"):
            text += f", not {fault['input']!r}"
        path = [name for name in fault["loc"] if isinstance(name, str)]
        sentence = ": ".join([*map(source, path[:1]), *path[1:], text.rstrip(".") + "."])
        sentences.setdefault(fault["loc"][:2], sentence)
    return " ".join(sentences.values())


@contextmanager
def about(path: str) -> Iterator[None]:
    """Name the file in front of any complaint about its contents."""
    try:
        yield
    except UnreadableError:
        raise
    except (DataError, TooLargeError) as error:
        raise type(error)(f"{shown_path(path)}: {error}") from None


@contextmanager
def fitting(rows: int, inputs: int) -> Iterator[None]:
    """Blame a lack of memory on the table's longer side."""
    try:
        yield
    except MemoryError:
        remedy = "Use fewer rows, or --method patches or subset."
        if inputs > rows:
            remedy = (
                "Choose fewer columns with --inputs, or transpose the table if they are points."
            )
        raise TooLargeError(
            f"There is not enough memory for {rows:,} rows of {inputs:,} input(s). {remedy}"
        ) from None


def shown_path(path: str) -> str:
    return "standard input" if path == "-" else path


@contextmanager
def reported() -> Iterator[None]:
    """End the process on a failure. A fault in the code or in a plugin keeps its traceback."""
    try:
        # The reports have the warnings.
        with redirect_stderr(cast(Any, Worded(sys.stderr))), warnings.catch_warnings():
            warnings.simplefilter("ignore", TuningWarning)
            yield
        sys.stdout.flush()  # a full disk may only show now
        return
    except KeyboardInterrupt:
        status, message = INTERRUPTED, "Interrupted."
    except (RbfTuneError, ValidationError, MemoryError, OSError) as error:
        status, message = BAD_INPUT, f"Error: {_describe(error)}"
        if isinstance(error, OSError) and is_closed_pipe(error):
            status, message = CLOSED_PIPE, ""  # as after `| head`: the reader has what it wanted
    if message:
        tell(for_shell(message))
    settle_streams()
    sys.exit(status)


def _describe(error: Exception) -> str:
    if isinstance(error, ValidationError):
        return flatten(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Free some, or use a smaller table or model."
    if isinstance(error, OSError):
        return f"{error.filename or 'Input or output failed'}: {error.strerror or error}."
    return str(error)
