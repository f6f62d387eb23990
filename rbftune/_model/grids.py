"""Predictions on the product of one axis for each input."""

import math
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from rbftune._base import DataError, UnsupportedError, chunks, listing, require_doubles
from rbftune._data.arrays import as_table

_CHUNK = 250_000  # points predicted at once


def from_geo(library: str, purpose: str) -> Any:
    """Import a library of the `geo` extra."""
    try:
        return import_module(library)
    except ImportError as error:
        raise UnsupportedError(
            f"{purpose} needs {library}, from the geo extra: pip install 'rbftune[geo]'"
        ) from error


def input_names(inputs: Sequence[str] | None, count: int) -> list[str]:
    return list(inputs or (f"x{axis + 1}" for axis in range(count)))


def layer_names(outputs: Sequence[str] | None, count: int, std: bool) -> list[str]:
    """What the predictions, and then their standard deviations, are called."""
    ends = [f"_{output}" for output in outputs or range(1, count + 1)] if count > 1 else [""]
    return [kind + end for kind in ("prediction", "std")[: 1 + std] for end in ends]


def predict_grid(
    predict: Callable[[Any], Any], coords: Any, inputs: list[str], layers: list[str]
) -> Any:
    """An `xarray.Dataset` of `layers`, the columns of what `predict` returns."""
    xarray = from_geo("xarray", "predict_grid")
    axes = _axes(coords, inputs)
    if clash := [repr(name) for name in layers if name in axes]:
        raise DataError(f"The input {listing(clash)} is named like a result. Rename it in inputs.")
    dims = [name for name, axis in axes.items() if axis.ndim]
    shape = tuple(len(axes[name]) for name in dims)
    size = math.prod(shape)
    require_doubles(size * len(layers), f"A grid of {size:,} cells", "Give shorter axes.")
    values = np.empty((len(layers), size))
    for rows in chunks(size, _CHUNK):
        flat = np.arange(*rows.indices(size), dtype=np.intp)
        index = np.unravel_index(flat, [axis.size for axis in axes.values()])
        columns = {name: axes[name].ravel()[i] for name, i in zip(axes, index, strict=True)}
        found = predict(np.column_stack([columns[name] for name in inputs]))
        values[:, rows] = np.column_stack(found if isinstance(found, tuple) else [found]).T
    return xarray.Dataset(
        {name: (dims, own.reshape(shape)) for name, own in zip(layers, values, strict=True)},
        {
            name: ((name,)[: axis.ndim], axis, getattr(coords[name], "attrs", None))
            for name, axis in axes.items()
        },
    )


def _axes(coords: Any, inputs: list[str]) -> dict[str, Any]:
    wanted = f"coords must map each of {listing([repr(name) for name in inputs], 20)} to its axis"
    if not isinstance(coords, Mapping):
        raise DataError(f"{wanted}, as a dict does, but it is a {type(coords).__name__}.")
    if set(coords) != set(inputs):
        raise DataError(f"{wanted}, but it has {listing(list(map(repr, coords)), 20) or 'none'}.")
    axes = {name: np.asanyarray(coords[name]) for name in coords}
    for name, axis in axes.items():
        if axis.ndim > 1 or not axis.size:
            raise DataError(
                f"The axis {name!r} has shape {axis.shape}. Give a vector of its values, "
                "not a mesh, or one number."
            )
        as_table(f"The axis {name!r}", axis.ravel())
    return axes
