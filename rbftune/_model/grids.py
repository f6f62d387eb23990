"""Predictions on the product of one axis for each input."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, chunks, from_geo, listing, require_doubles
from rbftune._data.arrays import as_table
from rbftune._data.columns import Columns
from rbftune._data.crs import cf_attributes
from rbftune._data.dates import as_days, durations_in_days
from rbftune._data.input_space import require_on_globe
from rbftune._model.fits import Fits
from rbftune._model.layers import Layers

_MAPPING = "spatial_ref"  # as rioxarray calls the coordinate that holds the CRS
_CHUNK = 250_000  # points predicted at once


def input_names(inputs: Sequence[str] | None, count: int) -> list[str]:
    return list(inputs or (f"x{axis + 1}" for axis in range(count)))


def predict_grid(fit: Fits, coords: Any, wanted: Layers) -> Any:
    """An `xarray.Dataset`."""
    inputs, layers = input_names(fit.inputs, fit.space.inputs), wanted.names(fit)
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
        values[:, rows] = wanted.at(fit, table, ~np.isnan(table).any(axis=1)).T
    about, found = {}, zip(layers, values, strict=True)
    if (crs := fit.space.system) is not None:
        about, (mapping, axes) = {"grid_mapping": _MAPPING}, cf_attributes(crs)
        given[_MAPPING] = xarray.Variable((), 0, mapping)
        for k, stated in zip(fit.space.east_north(fit.inputs), axes, strict=True):
            own = given[inputs[k]]
            given[inputs[k]] = xarray.Variable(own.dims, own.data, stated | own.attrs)
    return xarray.Dataset(
        {name: (tuple(sizes), own.reshape(shape), about) for name, own in found}, given
    )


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
        name: axes[name] if name in axes else _field(name, _masked(xarray, own, axes), axes)
        for name, own in coords.items()
    }


def _masked(xarray: Any, field: Any, axes: dict[str, Any]) -> Any:
    """As rioxarray opens a raster, its one band is an axis and its no-data value is data.

    Attributes outlive arithmetic, so those that would change the other values are not applied.
    """
    field = field.squeeze([dim for dim in field.dims if dim not in axes and field.sizes[dim] == 1])
    markers = [np.ravel(field.attrs.get(name, ())) for name in ("_FillValue", "missing_value")]
    if not (empty := field.isin(np.concatenate(markers).astype(field.dtype))).any():
        return xarray.DataArray(field.data, field.coords, field.dims)
    return xarray.DataArray(field.where(~empty).data, field.coords, field.dims)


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
    elif k in columns.dates:
        numbers[filled] = as_days(cells[filled], role)
    else:
        numbers[filled] = as_table(role, durations_in_days(cells[filled]))[0][:, 0]
    return numbers.reshape(given.shape)
