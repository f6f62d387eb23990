"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from rbftune._base.errors import SettingsError

StrPath = str | os.PathLike[str]


def check_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse a path that cannot or must not be written. Call it before long work, too."""
    for source in inputs:
        if _same_file(path, source):
            raise SettingsError(f"The output {path} is also an input. Choose another name.")
    target = os.path.realpath(path)
    if os.path.isdir(target):
        raise SettingsError(f"The output {path} is a folder. Give a file name.")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(target)):
        raise SettingsError(f"Cannot write {path}: its folder does not exist.")
    # A rename would succeed, but whoever protected the file meant it to stay.
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise SettingsError(f"Cannot write {path}: it is read-only.")


@contextmanager
def atomic_write(
    path: StrPath, *, binary: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[IO[Any]]:
    """Yield a file that replaces `path` only if the block ends without an exception.

    Text is UTF-8, and its line ends are not translated.
    """
    check_output(path, inputs=inputs)
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device such as /dev/null must not be replaced by a file.
        with _open(path, path, "w", binary) as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # so that a link stays a link
    # Not `tempfile`, whose files only their owner can read.
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with _open(temporary, path, "x", binary) as file:
            with suppress(OSError):  # a new file, or a file system without modes
                temporary.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _open(path: StrPath, shown: StrPath, mode: str, binary: bool) -> IO[Any]:
    try:
        return open(path, mode + "b") if binary else open(path, mode, encoding="utf-8", newline="")
    except OSError as error:
        raise SettingsError(f"Cannot write {shown}: {error.strerror}.") from error


def _same_file(path: StrPath, source: StrPath) -> bool:
    try:
        # Standard input may be redirected from the very file.
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(path))
    except (OSError, ValueError):
        return False
