"""Columns from a NumPy array file. Nothing is ever unpickled."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from rbftune._base import DataError, TooLargeError, chunks
from rbftune._io.tables import limits
from rbftune._io.tables.source import Block


def npy_blocks(
    file: IO[bytes], skip: int, max_cells: float
) -> tuple[list[str] | None, int, Callable[[int], Iterator[Block]]]:
    """The field names, if any, the number of columns, and the rows numbered from 1."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about headers from Python 2
            if npy_format.read_magic(file) == (1, 0):
                shape, fortran, dtype = npy_format.read_array_header_1_0(file)
            else:
                shape, fortran, dtype = npy_format.read_array_header_2_0(file)
    except Exception as error:  # the header is Python source, and fails in as many ways
        raise DataError("The .npy file's header is damaged. Save the array again.") from error
    names = list(dtype.names) if dtype.names else None
    kinds = {dtype[name].kind for name in names} if names else {dtype.kind}
    if not kinds <= set("fiuU" if names else "fiu") or not dtype.itemsize:
        raise DataError(f"The .npy file holds {dtype} values. Save an array of real numbers.")
    if len(shape) not in ((1,) if names else (1, 2)) or min(shape) < 1:
        raise DataError(f"The .npy file has shape {shape}. Save one row per point.")
    width = len(names) if names else math.prod(shape[1:])
    if width > limits.COLUMNS or shape[0] * width > max_cells:
        limit = f"{limits.COLUMNS:,} columns" if width > limits.COLUMNS else f"{max_cells:,} cells"
        raise TooLargeError(
            f"The .npy file has {shape[0]:,} rows of {width:,} columns, past the limit of {limit}."
        )
    offset = file.tell()
    if file.seek(0, os.SEEK_END) - offset < math.prod(shape) * dtype.itemsize:
        raise DataError("The .npy file is cut short. Copy or save it again.")
    array = np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")
    return names, width, partial(_blocks, array if names else array.reshape(-1, width), skip, width)


def _blocks(array: NDArray[Any], skip: int, width: int, rows: int) -> Iterator[Block]:
    for some in chunks(len(array) - skip, min(rows, 2**20 // width)):
        block, names = array[skip:][some], array.dtype.names
        columns = [block[name] for name in names] if names else block.T
        lines = np.arange(len(block)) + skip + some.start + 1
        yield lines, [c.tolist() if c.dtype.kind == "U" else np.array(c) for c in columns]
