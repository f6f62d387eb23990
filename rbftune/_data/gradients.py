"""The caller's gradients, checked, and as the slopes of a data set."""

from typing import Any

import numpy as np

from rbftune._base import EPS, Array, DataError, Index, extent, sum_by
from rbftune._core import Slopes
from rbftune._data.arrays import as_table, column_names, require_length
from rbftune._data.chain_rule import jacobian
from rbftune._data.columns import Columns
from rbftune._data.input_space import InputSpace
from rbftune._data.named import Named, as_named
from rbftune._data.screening import refuse_codes


def check_gradients(
    given: Any, columns: Columns, inputs: tuple[str, ...] | None, shape: tuple[int, ...]
) -> Array:
    """(rows, inputs, outputs), with NaN where none is given. `shape` is that of y as a table."""
    (n, m), d = shape, columns.count
    if inputs and (named := as_named(given)) and {*(column_names(named) or [None])} <= {*inputs}:
        by_name = dict(zip(map(str, named.names), named.columns, strict=True))
        given = Named(
            inputs, [by_name.get(own, np.full(len(named.columns[0]), np.nan)) for own in inputs]
        )
    cube = np.ma.asanyarray(given) if _depth(given) == 3 else None
    flat = given if cube is None else cube.reshape(len(cube), -1)
    table = as_table("gradients", flat, gaps=True, alone=True)[0]
    require_length("gradients", len(table), n)
    refuse_codes("gradients", table, column_names(flat))
    found = (table.shape[1], 1) if cube is None else cube.shape[1:]
    if found == (len(columns.axes), m) != (d, m):  # labels and drift were left out
        whole = np.full((n, d, m), np.nan)
        whole[:, columns.axes] = table.reshape(n, -1, m)
        return whole
    if found != (d, m):
        swap = " Swap its last two axes." * (cube is not None and found == (m, d))
        raise DataError(
            f"gradients must have the shape {(n, d, m) if m > 1 else (n, d)}: a slope for each "
            f"row{', input and output' if m > 1 else ' and input'}, with NaN where there is none. "
            f"It has {table.shape if cube is None else cube.shape}.{swap}"
        )
    return table.reshape(n, d, m)


def _depth(given: Any) -> int:
    nested = isinstance(given, list | tuple) and len(given) > 0
    return 1 + _depth(given[0]) if nested else len(getattr(given, "shape", ()))


def without_idle(gradients: Array, columns: Columns, X: Array) -> tuple[Array, Index]:
    """Only a coordinate that varies can use slopes. Also gives the other inputs that had any."""
    varies = extent(X) > 16 * EPS * np.abs(X).max(axis=0)
    idle = ~(varies & np.isin(np.arange(columns.count), columns.axes))
    given = np.nan_to_num(gradients).any(axis=(0, 2))
    return np.where(idle[:, None], np.nan, gradients), np.flatnonzero(idle & given)


def slopes_of(gradients: Array, stand_in: Index, X: Array, space: InputSpace) -> Slopes | None:
    """Those that all the outputs have. Copies of a row give their mean. X has the distinct rows."""
    given = gradients[:, space.columns.axes]
    known = ~np.isnan(given).any(axis=2, keepdims=True)
    totals, counts = (
        sum_by(stand_in, own.reshape(len(own), -1)).reshape(len(X), *own.shape[1:])
        for own in (np.where(known, given, 0), known.astype(float))
    )
    rows, axes = np.nonzero(counts[:, :, 0])
    some, place = np.unique(rows, return_inverse=True)
    directions = jacobian(space, X[some])[place, :, np.array(space.columns.axes)[axes]]
    slopes = Slopes(rows, axes, directions, totals[rows, axes] / counts[rows, axes])
    return slopes.only(np.abs(directions).max(axis=1, initial=0) > 1e-9)  # a pole has no east
