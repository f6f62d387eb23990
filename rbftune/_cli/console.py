"""The standard streams, whatever their encoding and whoever is at their other end."""

import io
import os
import sys
from contextlib import AbstractContextManager, redirect_stdout, suppress
from typing import IO


def prepare_streams() -> None:
    """Escape what the console's encoding lacks, such as a Greek column name, and do not fail."""
    for name in ("stdin", "stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
        elif name != "stdin" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def data_stdout() -> IO[str]:
    """Standard output, set to carry the same bytes as a file would."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    return sys.stdout


def prints_aside() -> AbstractContextManager[object]:
    """Send what a plugin prints to standard error, away from the JSON or the table."""
    return redirect_stdout(sys.stderr)


def tell(message: str) -> None:
    """Write a line to standard error, if anyone is there."""
    with suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def settle_streams() -> None:
    """Drop what cannot be written, or Python would try again at exit and print its own error."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
