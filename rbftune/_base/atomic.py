"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from rbftune._base.errors import SettingsError

StrPath = str | os.PathLike[str]


def check_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse a path that cannot or must not be written. Call it before long work, too."""
    for source in inputs:
        # Standard input may be redirected from the very file.
        if same_file(path, sys.stdin if source == "-" else source):
            raise SettingsError(f"The output {path} is also an input. Choose another name.")
    target = os.path.realpath(path)
    if os.path.isdir(target):
        raise SettingsError(f"The output {path} is a folder. Give a file name.")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(target)):
        raise SettingsError(f"Cannot write {path}: its folder does not exist.")
    # A rename would succeed, but whoever protected the file meant it to stay.
    if os.path.exists(path) and not os.access(path, os.W_OK):
        raise SettingsError(f"Cannot write {path}: it is read-only.")
    if not is_stream(path):
        # Only trying tells: access rights leave out quotas, network shares and Windows' lists.
        with _named(path):
            with suppress(FileNotFoundError):
                os.stat(target)  # which fails for a name that is too long
            _create_beside(Path(target)).unlink()


def is_stream(path: StrPath) -> bool:
    """Whether this is a pipe or a device such as /dev/null, which a file must not replace."""
    return os.path.exists(path) and not os.path.isfile(path)


@contextmanager
def atomic_path(path: StrPath) -> Iterator[Path]:
    """Yield an empty file, which replaces `path` only if the block ends without an exception."""
    target = Path(os.path.realpath(path))  # so that a link stays a link
    with _named(path):
        temporary = _create_beside(target)
    try:
        with suppress(OSError):  # a new file, or a file system without modes
            temporary.chmod(stat.S_IMODE(target.stat().st_mode) | stat.S_IWUSR)
        yield temporary
        with open(temporary, "ab") as file:
            os.fsync(file.fileno())
        with suppress(OSError):  # again, since a library may have made the file anew
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(temporary, target)
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def atomic_write(
    path: StrPath, *, binary: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[IO[Any]]:
    """`atomic_path`, opened. Text is UTF-8, and its line ends are not translated."""
    check_output(path, inputs=inputs)
    how: Any = {"mode": "wb"} if binary else {"mode": "w", "encoding": "utf-8", "newline": ""}
    with ExitStack() as stack:
        name = path if is_stream(path) else stack.enter_context(atomic_path(path))
        with _named(path):
            file = stack.enter_context(open(name, **how))
        yield file


def same_file(path: StrPath, other: StrPath | IO[Any]) -> bool:
    """Whether both are one regular file, under any name or link."""
    try:
        named = isinstance(other, str | os.PathLike)
        status = os.stat(other if isinstance(other, str | os.PathLike) else other.fileno())
        if not status.st_ino:  # some drives on Windows give every file the number 0
            return named and Path(path).resolve() == Path(str(other)).resolve()
        return stat.S_ISREG(status.st_mode) and os.path.samestat(status, os.stat(path))
    except (OSError, ValueError):
        return False


def _create_beside(target: Path) -> Path:
    # Not `tempfile`, whose files only their owner can read.
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    temporary.touch(exist_ok=False)
    return temporary


@contextmanager
def _named(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SettingsError(
            f"Cannot write {path}: {error.strerror}. Choose another folder or name."
        ) from error
