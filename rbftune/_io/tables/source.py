"""Open a path or standard input as bytes that can be read more than once."""

import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import IO

from rbftune._base import Array, DataError, Index, StrPath, TooLargeError

Row = list[str]
Record = tuple[int, Row]  # a row and the line that it starts on
Cells = Row | Array  # a column: text, or numbers where the file holds them as such
Block = tuple[Index, list[Cells]]  # line numbers, and columns


class UnreadableError(DataError):
    """Its message names the file already."""


@dataclass(frozen=True)
class Sheet:
    """Rows of text cells from a file of any format. Each call of `records` starts again."""

    records: Callable[[], Iterator[Record]]
    delimiter: str | None = None  # None where the format itself keeps cells apart
    quoted_labels: bool = False  # the rows start with a quoted cell, as R's do
    # One of the first lines, as each of the other delimiters would cut it.
    other_cuts: Callable[[int], dict[str, Row]] = lambda _: {}


@contextmanager
def open_bytes(path: StrPath, limit: int) -> Iterator[IO[bytes]]:
    """Yield a seekable file with a name. A pipe is copied to one, to keep memory bounded."""
    with ExitStack() as stack:
        try:
            if path == "-":
                if sys.stdin.isatty():
                    raise DataError("Nothing is piped to standard input. Give a file name.")
                file: IO[bytes] = sys.stdin.buffer
            else:
                file = stack.enter_context(open(path, "rb"))
            if path == "-" or not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
                copy = stack.enter_context(open(os.path.join(folder, "piped"), "w+b"))
                while copy.tell() <= limit and (block := file.read(2**20)):
                    copy.write(block)
                file = copy
            size = file.seek(0, os.SEEK_END)
        except OSError as error:
            raise UnreadableError(f"Cannot read {path}: {error.strerror}.") from error
        if size > limit:
            raise TooLargeError(
                f"The file is past the limit of {limit / 2**20:,.0f} MiB. "
                "Keep fewer rows or columns."
            )
        file.seek(0)
        yield file


def trimmed(row: Row) -> Row:
    """The row without the empty cells that trailing separators leave."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]
