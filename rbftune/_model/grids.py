"""Predictions on the product of one axis for each input."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, UnsupportedError, chunks, listing, require_doubles
from rbftune._data.arrays import as_table
from rbftune._data.columns import Columns
from rbftune._data.input_space import require_on_globe
from rbftune._model.fits import Fits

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


def predict_grid(fit: Fits, coords: Any, inputs: list[str], layers: list[str], std: bool) -> Any:
    """An `xarray.Dataset` of `layers`."""
    xarray, columns = from_geo("xarray", "predict_grid"), fit.space.columns
    given = _variables(xarray, coords, inputs, [inputs[k] for k in columns.axes])
    if clash := [repr(name) for name in layers if name in given]:
        raise DataError(f"The input {listing(clash)} is named like a result. Rename it in inputs.")
    sizes = {name: own.size for name, own in given.items() if own.dims == (name,)}
    shape, size = tuple(sizes.values()), math.prod(sizes.values())
    require_doubles(size * len(layers), f"A grid of {size:,} cells", "Give shorter axes.")
    spread = [  # views, which take no memory
        given[name].copy(data=_numbers(given[name], k, columns, inputs)).set_dims(sizes).values
        for k, name in enumerate(inputs)
    ]
    values = np.empty((len(layers), size))
    for rows in chunks(size, _CHUNK):
        table = np.column_stack([own.flat[rows] for own in spread])
        if fit.space.lonlat:
            require_on_globe(columns.positions(table))
        values[:, rows] = fit.layers(table, ~np.isnan(table).any(axis=1), std).T
    found = zip(layers, values, strict=True)
    return xarray.Dataset({name: (tuple(sizes), own.reshape(shape)) for name, own in found}, given)


def _variables(
    xarray: Any, coords: Any, inputs: list[str], coordinates: list[str]
) -> dict[str, Any]:
    """Each input as an `xarray.Variable`: one value, an axis, or a field on the axes."""
    wanted = f"coords must map each of {listing([repr(name) for name in inputs], 20)} to its axis"
    if not isinstance(coords, Mapping):
        raise DataError(f"{wanted}, as a dict does, but it is a {type(coords).__name__}.")
    if set(coords) != set(inputs):
        raise DataError(f"{wanted}, but it has {listing(list(map(repr, coords)), 20) or 'none'}.")
    axes = {}
    for name, own in coords.items():
        if isinstance(own, xarray.DataArray):
            along = name not in coordinates and set(own.dims) & set(coordinates)
            if own.ndim > 1 or along:
                continue
        axis = np.asanyarray(own)
        if axis.ndim > 1 or not axis.size:
            raise DataError(
                f"The axis {name!r} has shape {axis.shape}. Give a vector of its values, not a "
                "mesh, or one number. If it varies along other axes, give an xarray.DataArray."
            )
        if np.ma.is_masked(axis):
            raise DataError(f"The axis {name!r} has masked entries. Leave them out.")
        axes[name] = xarray.Variable((name,)[: axis.ndim], axis, getattr(own, "attrs", None))
    return {
        name: axes[name] if name in axes else _field(name, _decoded(xarray, own, axes), axes)
        for name, own in coords.items()
    }


def _decoded(xarray: Any, field: Any, axes: dict[str, Any]) -> Any:
    """As rioxarray opens a raster, its one band is an axis and its no-data value is data."""
    field = field.squeeze([dim for dim in field.dims if dim not in axes and field.sizes[dim] == 1])
    raw = xarray.Dataset({"field": field.variable})
    decoded = xarray.decode_cf(raw, decode_times=False, decode_timedelta=False)["field"]
    return xarray.DataArray(decoded.variable, field.coords)


def _field(name: str, field: Any, axes: dict[str, Any]) -> Any:
    """Its cells at the axes' values, whichever way its own axes run."""
    if stray := [repr(dim) for dim in field.dims if dim not in axes or not axes[dim].ndim]:
        raise DataError(
            f"{name!r} runs along {listing(stray)}, and the grid has no such axis. Rename its "
            "dimensions after the model's inputs, and give each of those its axis."
        )
    with suppress(KeyError, ValueError):
        own = field.sel({dim: axes[dim].values for dim in field.dims if dim in field.indexes})
        if own.shape == tuple(axes[dim].size for dim in own.dims):
            return own.variable
    raise DataError(
        f"{name!r} does not lie on the grid. Give its own coordinates as the axes, or resample it "
        "to them with its interp method."
    )


def _numbers(given: Any, k: int, columns: Columns, inputs: list[str]) -> Array:
    """As in a table, with NaN in a field's empty cells."""
    cells, name = np.ravel(given.values), inputs[k]
    is_axis = given.dims in ((), (name,))
    role = f"The {'axis' if is_axis else 'field'} {name!r}"
    filled = slice(None) if is_axis else np.ravel(given.notnull().values)
    numbers = np.full(cells.shape, np.nan)
    if k in columns.labels:
        numbers[filled] = columns.known_codes(k, cells[filled], role, inputs)
    else:
        numbers[filled] = as_table(role, cells[filled])[0][:, 0]
    return numbers.reshape(given.shape)
