"""Columns from a NumPy array file. Nothing is ever unpickled."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import DataError, TooLargeError, chunks
from rbftune._io.tables import limits
from rbftune._io.tables.source import Block


def npy_blocks(
    path: str, skip: int
) -> tuple[list[str] | None, int, Callable[[int], Iterator[Block]]]:
    """The field names, if any, the number of columns, and the rows numbered from 1."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about headers from Python 2
            array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # the header is Python source, and fails in as many ways
        raise DataError(
            "The .npy file is damaged, cut short or holds objects. Save an array of real numbers."
        ) from error
    dtype, names = array.dtype, list(array.dtype.names or ()) or None
    kinds = {dtype[name].kind for name in names} if names else {dtype.kind}
    if not kinds <= set("fiuUM" if names else "fiu"):
        raise DataError(f"The .npy file holds {dtype} values. Save an array of real numbers.")
    if array.ndim not in ((1,) if names else (1, 2)) or not array.size:
        raise DataError(f"The .npy file has shape {array.shape}. Save one row per point.")
    if (width := len(names) if names else array.size // len(array)) > limits.COLUMNS:
        raise TooLargeError(
            f"The .npy file is past the limit of {limits.COLUMNS:,} columns. Save a row per point."
        )
    return names, width, partial(_blocks, array if names else array.reshape(-1, width), skip, width)


def _blocks(array: NDArray[Any], skip: int, width: int, rows: int) -> Iterator[Block]:
    for some in chunks(len(array) - skip, min(rows, 2**20 // width)):
        block, names = array[skip:][some], array.dtype.names
        columns = [block[name] for name in names] if names else block.T
        lines = np.arange(len(block)) + skip + some.start + 1
        yield (
            lines,
            [c.astype(str).tolist() if c.dtype.kind in "UM" else np.array(c) for c in columns],
        )
