"""Check where output goes before the work, and write it whole or not at all."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from typing import IO, Any

from rbftune._base import SettingsError, atomic_write, check_output
from rbftune._base.atomic import is_stream, same_file
from rbftune._cli.console import data_stdout, is_closed_pipe
from rbftune._io.formats import Format, format_by_suffix, suffix_of
from rbftune._io.vectors.layer import files_of
from rbftune._io.vectors.output import check_target
from rbftune._storage.container import require_replaceable

_PLOT_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "eps", "tif", "tiff", "webp")


def check_outputs(outputs: Mapping[str, str | None], inputs: Sequence[str | None]) -> None:
    """Refuse outputs, given by flag, that would be lost or would destroy another file."""
    sources = [file for path in inputs if path is not None for file in files_of(path)]
    files = {flag: path for flag, path in outputs.items() if path is not None}
    for flag, path in files.items():
        if path in ("", "-"):
            raise SettingsError(f"{flag} needs the name of a file, not {path!r}.")
        check_output(path, inputs=sources)
    for (flag, path), (other_flag, other) in combinations(files.items(), 2):
        # Letter case is ignored, as many file systems do.
        if os.path.realpath(path).casefold() == os.path.realpath(other).casefold():
            raise SettingsError(f"{flag} and {other_flag} are both {path}. Give each its own file.")
    for path in (*sources, *files.values()):
        if same_file(path, sys.stdout):
            raise SettingsError(
                f"Standard output goes to {path}, which is in use. Send it elsewhere."
            )


def check_format(form: Format, output: str | None) -> None:
    """Refuse, before the work, a format that cannot go there."""
    if form.binary and (output is None or is_stream(output)):
        raise SettingsError(f"A .{form.suffixes[0]} file cannot be piped. Give a file's name.")
    if form.driver and output:
        check_target(output, form.driver)


def check_model_path(path: str) -> None:
    require_replaceable(path)
    if format_by_suffix(path) or suffix_of(path) in (*_PLOT_FORMATS, "xlsx", "npy", "toml"):
        raise SettingsError(f"A model is no .{suffix_of(path)} file. End --save in .rbf.")


@contextmanager
def writing(path: str | None) -> Iterator[None]:
    """Name the file in a failure such as a full disk."""
    try:
        yield
    except OSError as error:
        if is_closed_pipe(error) and (path is None or isinstance(error, BrokenPipeError)):
            raise
        where = path or "standard output"
        raise SettingsError(f"Cannot write {where}: {error.strerror or error}.") from error


@contextmanager
def text_output(path: str | None) -> Iterator[IO[str]]:
    """A file, or standard output."""
    with writing(path):
        if path is None:
            yield data_stdout()
            sys.stdout.flush()
        else:
            with atomic_write(path) as file:
                yield file


def plot_format(path: str, flag: str = "--plot") -> str:
    suffix = suffix_of(path) or "png"
    if suffix not in _PLOT_FORMATS:
        raise SettingsError(
            f"{flag} cannot write a .{suffix} file. End its name in one of: "
            f"{', '.join(_PLOT_FORMATS)}."
        )
    return suffix


def write_plot(draw: Callable[[], Any], path: str) -> None:
    import matplotlib

    matplotlib.use("Agg")  # no window, so no display is needed
    with warnings.catch_warnings(), writing(path), atomic_write(path, binary=True) as file:
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the figure shows a box for each
        draw().savefig(file, format=plot_format(path), dpi=150)
