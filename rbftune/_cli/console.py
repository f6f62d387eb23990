"""The standard streams, whatever their encoding and whoever is at their other end."""

import errno
import io
import os
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, redirect_stdout, suppress
from typing import IO

from rbftune._base import printable


def prepare_streams() -> None:
    """Escape what the console's encoding lacks, such as a Greek column name, and do not fail."""
    for name in ("stdin", "stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:  # closed by the caller
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
        elif name != "stdin" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


class _Terminal(io.StringIO):
    def write(self, text: str) -> int:
        return sys.stdout.write(printable(text))

    def writelines(self, lines: Iterable[str]) -> None:  # type: ignore[override]
        self.write("".join(lines))


def is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def data_stdout() -> IO[str]:
    """Standard output. Unless it is a terminal, it carries the same bytes as a file would."""
    if sys.stdout.isatty():
        return _Terminal()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    return sys.stdout


def prints_aside() -> AbstractContextManager[object]:
    """Send what a plugin prints to standard error, away from the JSON or the table."""
    return redirect_stdout(sys.stderr)


def tell(message: str) -> None:
    """Write a line to standard error, if anyone is there."""
    with suppress(OSError):
        print(printable(message), file=sys.stderr, flush=True)


def settle_streams() -> None:
    """Drop what cannot be written, or Python would try again at exit and print its own error."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
