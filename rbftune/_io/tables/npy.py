"""Rows of cells from a NumPy array file. Nothing is ever unpickled."""

import math
import os
import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from rbftune._base.errors import DataError, TooLargeError
from rbftune._io.tables import limits
from rbftune._io.tables.cells import Record


def npy_records(
    file: IO[bytes], skip: int, max_cells: float
) -> tuple[list[str] | None, int, Iterator[Record]]:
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
        raise TooLargeError(
            f"The .npy file has {shape[0]:,} rows of {width:,} columns, past the limit of "
            + (
                f"{limits.COLUMNS:,} columns."
                if width > limits.COLUMNS
                else f"{max_cells:,} cells."
            )
        )
    offset = file.tell()
    if file.seek(0, os.SEEK_END) - offset < math.prod(shape) * dtype.itemsize:
        raise DataError("The .npy file is cut short. Copy or save it again.")
    array = np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")
    return names, width, _records(array if names else array.reshape(-1, width), skip, width)


def _records(array: np.ndarray[Any, Any], skip: int, width: int) -> Iterator[Record]:
    step = max(1, 100_000 // width)
    for start in range(skip, len(array), step):
        for number, row in enumerate(array[start : start + step].tolist(), start + 1):
            yield number, list(map(str, row))  # a float's text reads back exactly
