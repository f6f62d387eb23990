"""Named columns, from a data frame of any library that narwhals knows, or from an array."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rbftune._base import DataError


@dataclass(frozen=True, eq=False)
class Named:
    """Each column keeps its own type, and a frame's is converted only if it is used."""

    names: Sequence[Any]  # pandas allows numbers, and the same name twice
    columns: Sequence[Any]  # numpy's vectors, or narwhals' series
    flat: bool = False  # a series, not a table with one column

    @classmethod
    def of(cls, values: NDArray[Any], names: Sequence[str]) -> Self:
        """From an array, (n, d) or (n,)."""
        return cls(names, [values], True) if values.ndim == 1 else cls(names, list(values.T))

    def take(self, places: Sequence[int]) -> Self:
        return type(self)([self.names[k] for k in places], [self.columns[k] for k in places])

    def vectors(self) -> list[NDArray[Any]]:
        return [own if isinstance(own, np.ndarray) else _vector(own) for own in self.columns]

    def is_categorical(self, k: int) -> bool:
        """Whether the column's type says that it holds labels."""
        if isinstance(own := self.columns[k], np.ndarray):
            return False
        import narwhals.stable.v2 as nw

        return own.dtype in (nw.Categorical, nw.Enum)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        vectors = [own if own.dtype.kind in "fiubc" else as_objects(own) for own in self.vectors()]
        table = np.column_stack(vectors) if vectors else np.empty((0, 0))
        return np.asarray(table[:, 0] if self.flat else table, dtype)


def as_named(given: Any) -> Named | None:
    """The columns of a data frame or a series, or None for anything else."""
    if isinstance(given, Named):
        return given
    if given is None or isinstance(given, np.ndarray | list | tuple):
        return None
    import narwhals.stable.v2 as nw  # only now, so that users of arrays never wait for it
    from narwhals.exceptions import DuplicateError

    if nw.dependencies.is_pandas_dataframe(given):
        # By column, since names may repeat. Plain floats skip narwhals, for quick predictions.
        columns = [
            own.to_numpy() if own.dtype == np.float64 else nw.from_native(own, series_only=True)
            for _, own in given.items()
        ]
        return Named(list(given.columns), columns)
    if arrow := nw.dependencies.get_pyarrow():  # narwhals takes only Arrow's chunked types
        given = arrow.table(given) if isinstance(given, arrow.RecordBatch) else given
        given = arrow.chunked_array([given]) if isinstance(given, arrow.Array) else given
    try:
        found = nw.from_native(given, allow_series=True, pass_through=True)
    except DuplicateError:
        raise DataError("A data frame has several columns of one name. Keep one of each.") from None
    if isinstance(found, nw.LazyFrame):
        raise DataError("A lazy data frame has no rows yet. Call its collect() or compute() first.")
    if isinstance(found, nw.DataFrame):
        return Named(found.columns, list(found.iter_columns()))
    return Named([found.name], [found], flat=True) if isinstance(found, nw.Series) else None


def rows_of_frame(given: Any, rows: NDArray[Any]) -> Any:
    """Some rows of a data frame, as one of its own kind. None for anything else."""
    if isinstance(given, Named) or (named := as_named(given)) is None:
        return None
    if hasattr(given, "iloc"):  # which keeps pandas' index and subclasses
        return given.iloc[rows]
    import narwhals.stable.v2 as nw

    found = nw.from_native(given, allow_series=named.flat, pass_through=True)
    return found[rows.tolist()].to_native() if hasattr(found, "to_native") else given.take(rows)


def as_objects(vector: NDArray[Any]) -> NDArray[np.object_]:
    """Python's own values. Left to numpy, a date stored in nanoseconds would become an integer."""
    if vector.dtype.kind in "Mm":
        vector = vector.astype(f"{vector.dtype.kind}8[us]")
    return vector.astype(object, copy=False)


def _vector(series: Any) -> NDArray[Any]:
    """A null becomes NaN among floats, and None elsewhere: floats would round long integers."""
    import narwhals.stable.v2 as nw

    if series.dtype.is_nested() or series.dtype == nw.Int128:  # numpy has no such vector
        return np.fromiter(series.to_list(), object)
    if not series.null_count():
        return series.to_numpy()
    present = series.drop_nulls().to_numpy()
    floats = present.dtype.kind == "f"
    vector = np.full(len(series), np.nan if floats else None)
    vector[~series.is_null().to_numpy()] = present if floats else as_objects(present)
    return vector
