"""Turn what users pass into finite float64 arrays, or say which rows are at fault."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, Index, Mask, listing, name_rows
from rbftune._data.named import as_named, as_objects

_LARGEST = 1e150  # squares must not overflow


def column_names(given: Any) -> tuple[str, ...] | None:
    """A series' name, or a data frame's labels as text, if distinct and not just 0, 1, 2, ..."""
    if (named := as_named(given)) is None or named.flat:
        name = named.names[0] if named else getattr(given, "name", None)  # xarray's have one too
        return (str(name),) if isinstance(name, str) and name else None
    labels = named.names
    names = tuple(map(str, labels))
    numbered = all(isinstance(label, Integral) and label == j for j, label in enumerate(labels))
    return None if numbered or len(set(names)) < len(names) else names


def as_table(name: str, given: Any, gaps: bool = False, alone: bool = False) -> tuple[Array, bool]:
    """A 2-D float64 array, which may be the caller's own, and whether it came as a vector.

    With `gaps`, a table of several columns may lack values, which become NaN. With `alone`
    too, so may one column.
    """
    if hasattr(given, "toarray"):
        raise DataError(f"{name} is a sparse matrix. Pass {name}.toarray().")
    given = as_named(given) or given
    try:
        if isinstance(given, list | tuple) and np.ma.MaskedArray in set(map(type, given)):
            given = np.ma.array(given)  # np.asarray would uncover what its rows mask
        raw = np.asarray(given)
        if raw.dtype.kind in "US" and not isinstance(given, np.ndarray):
            raw = np.asarray(given, dtype=object)  # so that only the text cells are blamed
    except ValueError:
        raise DataError(f"The rows of {name} differ in length. Give each the same.") from None
    if raw.ndim not in (1, 2):
        raise DataError(
            f"{name} must be a vector, or a table with one row for each point, "
            f"but its shape is {raw.shape}."
        )
    flat, columns = raw.ndim == 1, column_names(given)
    raw = raw[:, None] if flat else raw
    if not raw.shape[1]:
        raise DataError(f"{name} has no columns.")

    def refuse(bad: Mask, cause: str, remedy: str) -> None:
        if bad.any():
            where = name_rows(np.flatnonzero(bad.any(axis=1)))
            if raw.shape[1] > 1:
                at = [columns[j] if columns else j for j in np.flatnonzero(bad.any(axis=0))]
                where += f" (column {listing(at)})"
            raise DataError(f"{name} has {cause} in {where}. {remedy}")

    drop = "Remove those rows, or fill them in."
    gaps &= alone or raw.shape[1] > 1
    if np.ma.is_masked(given):
        masked = np.ma.getmaskarray(given).reshape(raw.shape)
        refuse(masked & (not gaps), "masked entries", drop)
        raw = np.where(masked, np.nan, raw)
    if raw.dtype.kind == "c":
        remedy = "Pass the real and imaginary parts as separate real columns."
        refuse(
            raw.imag != 0 if raw.imag.any() else np.ones(raw.shape, bool), "complex values", remedy
        )
    if raw.dtype.kind not in "fiub":
        raw = as_objects(raw)
        if not (numbers := _each(_is_number, raw)).all():
            missing = _each(is_missing, raw)
            refuse(missing & (not gaps), "missing values", drop)
            remedy = "Numbers are wanted there, so convert them, such as to days since a start."
            refuse(_each(_is_time, raw), "dates or durations", remedy)
            remedy = "Convert them to real numbers, or leave those rows or columns out."
            refuse(~(numbers | missing), "text or other non-numeric values", remedy)
            raw = np.where(missing, np.nan, raw)
    try:
        values = np.asarray(raw, dtype=np.float64)
    except OverflowError:  # Python's integers have no largest
        values = np.vectorize(lambda cell: float(min(max(cell, -1e300), 1e300)))(raw)
    if values.size and not max(values.max(), -values.min()) <= _LARGEST:
        refuse(np.isnan(values) & (not gaps), "NaN", drop)
        refuse(np.isinf(values), "infinite values", drop)
        remedy = "If they stand for missing data, remove those rows; if not, change the units."
        refuse(np.abs(values) > _LARGEST, f"values beyond {_LARGEST:g}", remedy)
    return values, flat


def _each(test: Callable[[Any], bool], cells: Any) -> Mask:
    return np.vectorize(test, otypes=[bool])(cells)


def _is_time(cell: Any) -> bool:
    return isinstance(cell, date | timedelta | np.datetime64 | np.timedelta64)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal | np.bool_)


def require_length(name: str, length: int, n: int) -> None:
    if length != n:
        raise DataError(f"X has {n} rows but {name} has {length}. Give one for each point.")


def as_sigma(given: Any, n: int) -> Array:
    if np.isscalar(given):
        raise DataError(
            "sigma is each row's noise relative to the other rows, so one number says nothing. "
            "Leave it out: the level of the noise is set by the smoothing, lam."
        )
    sigma = as_table("sigma", given)[0]
    require_length("sigma", len(sigma), n)
    if sigma.shape[1] > 1:
        raise DataError(f"sigma must hold one number for each row, not {sigma.shape[1]}.")
    if (bad := np.flatnonzero(sigma[:, 0] <= 0)).size:
        raise DataError(
            f"sigma must be positive, and is not in {name_rows(bad)}. "
            "For a row that is all but exact, give a small positive value."
        )
    return sigma[:, 0]


def as_groups(given: Any, n: int) -> Index:
    """Number the labels from 0."""
    given = as_named(given) or given
    labels = np.asarray(given, dtype=None if hasattr(given, "__array__") else object)
    labels = labels[:, 0] if labels.ndim == 2 and labels.shape[1] == 1 else labels
    if labels.ndim != 1:
        raise DataError(
            f"groups must hold one label for each row, but its shape is {labels.shape}."
        )
    require_length("groups", len(labels), n)
    missing = _each(is_missing, labels) if labels.dtype == object else labels != labels
    if np.ma.isMaskedArray(given):
        missing |= np.ma.getmaskarray(given).ravel()
    if missing.any():
        raise DataError(
            f"groups has no label in {name_rows(np.flatnonzero(missing))}. "
            "Give those rows a label, or remove them."
        )
    return _number(labels) if labels.dtype == object else np.unique(labels, return_inverse=True)[1]


def _number(labels: Any) -> Index:
    """By equality, since objects may have no order, or one that is only partial."""
    try:
        distinct = list(dict.fromkeys(labels))
    except TypeError:
        raise DataError("groups holds lists or the like. Use numbers or text as labels.") from None
    try:  # sorted, so that the numbers do not depend on the order of the rows
        distinct = sorted(distinct)
    except TypeError:
        distinct = sorted(distinct, key=repr)
    numbers = {label: number for number, label in enumerate(distinct)}
    return np.array([numbers[label] for label in labels], dtype=np.intp)


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas' NA
        return True
    except ValueError:  # an array in a cell
        return False


def in_order(X: Any, inputs: tuple[str, ...] | None, role: str = "X") -> Any:
    """A data frame's columns that have these names. Anything else is returned as it is."""
    if not inputs or (named := as_named(X)) is None or named.flat:
        return X
    labels = named.names
    names = tuple(map(str, labels))
    # Labels that are not text count as names only if they are the model's.
    if not any(isinstance(label, str) for label in labels) and not {*names} >= {*inputs}:
        return X
    if missing := [repr(name) for name in inputs if name not in names]:
        raise DataError(
            f"{role} has no column named {listing(missing)}. The model's inputs are "
            f"{listing(inputs, 50)}. Rename the columns, or pass a plain array."
        )
    if twice := [repr(name) for name in inputs if names.count(name) > 1]:
        raise DataError(f"{role} has several columns named {listing(twice)}. Keep one of each.")
    return named.take([names.index(name) for name in inputs])
