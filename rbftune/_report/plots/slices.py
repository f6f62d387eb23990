"""The model along its coordinates, with any drift, labels and a map's date held typical."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._data.dataset import Dataset
from rbftune._report.plots.labels import input_label, literal
from rbftune._tuning.record import Record

_NAMED = 2  # held columns that a title has room for
_FEWEST = 10  # rows on one date, which make a map by themselves


def drawn_axes(data: Dataset) -> list[int]:
    """The inputs that a picture runs along. A map has east across, and is of one date."""
    space = data.space
    return (
        space.east_north(data.inputs)
        if space.axes - len(space.columns.times) == 2
        else space.columns.axes
    )


class Slice:
    def __init__(self, record: Record, ordinary: bool = False) -> None:
        """Of a record of one output. If `ordinary`, without its suspect rows."""
        self._record, self._fit = record, record.fit.ordinary if ordinary else record.fit
        X, self._columns = record.data.X, record.data.space.columns
        self._typical = np.median(X, axis=0)
        for k in self._columns.labels:
            self._typical[k] = np.bincount(X[:, k].astype(np.intp)).argmax()
        self.axes = drawn_axes(record.data)
        self._held = [k for k in range(X.shape[1]) if k not in self.axes]
        self._dates = [k for k in self._columns.times if k in self._held]
        if self._dates:
            dates, counts = np.unique(X[:, self._dates], axis=0, return_counts=True)
            shared = counts.max() >= _FEWEST
            self._typical[self._dates] = dates[counts.argmax() if shared else len(dates) // 2]
            self._dates = self._dates if shared else []

    def rows(self, data: Dataset) -> Index:
        """Those to draw: all, or those of the date that is shown."""
        return np.flatnonzero((data.X[:, self._dates] == self._typical[self._dates]).all(axis=1))

    def predict(self, positions: Array, std: bool = False) -> Array:
        """The values, or else their standard deviations."""
        table = np.tile(self._typical, (len(positions), 1))
        table[:, self.axes] = positions
        return self._fit.predict(table, std)[:, 0, -1]

    def moved(self, X: Array, y: Array) -> Array:
        """Observed values, moved onto the slice with their residuals kept."""
        if not self._held:
            return y[:, 0]
        residuals = (y - self._fit.values(X))[:, 0]
        return self.predict(X[:, self.axes]) + residuals

    def values(self, rows: Index) -> Array:
        return self.moved(self._record.data.X[rows], self._record.data.y[rows])

    def note(self, with_points: bool = True) -> str:
        """Lines for a title."""
        if not self._held:
            return ""
        held = [f"{input_label(self._record.data, k)} = {self._value(k)}" for k in self._held]
        where = ", ".join(held) if len(held) <= _NAMED else f"typical values of {len(held)} inputs"
        adjusted = with_points and len(self._held) > len(self._dates)
        return f"\nat {where}" + "\nwith the points adjusted to that" * adjusted

    def _value(self, k: int) -> str:
        plain, value = k not in (*self._columns.labels, *self._columns.dates), self._typical[k]
        return f"{value:.4g}" if plain else literal(self._columns.text(k, value))
