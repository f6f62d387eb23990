"""The model along its coordinates, with any drift and labels held at typical values."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._report.plots.labels import input_label, literal
from rbftune._tuning.record import Record

_NAMED = 2  # held columns that a title has room for


class Slice:
    def __init__(self, record: Record, ordinary: bool = False) -> None:
        """Of a record of one output. If `ordinary`, without its suspect rows."""
        self._record, self._fit = record, record.fit.ordinary if ordinary else record.fit
        X, self._columns = record.data.X, record.data.space.columns
        self._typical = np.median(X, axis=0)
        for k in self._columns.labels:
            self._typical[k] = np.bincount(X[:, k].astype(np.intp)).argmax()
        self._held = [k for k in range(X.shape[1]) if k not in self._columns.axes]

    def predict(self, positions: Array, std: bool = False) -> Array:
        """The values, or else their standard deviations."""
        table = np.tile(self._typical, (len(positions), 1))
        table[:, self._columns.axes] = positions
        return self._fit.predict(table, std)[:, 0, -1]

    def moved(self, X: Array, y: Array) -> Array:
        """Observed values, moved onto the slice with their residuals kept."""
        if not self._held:
            return y[:, 0]
        residuals = (y - self._fit.values(X))[:, 0]
        return self.predict(self._columns.positions(X)) + residuals

    def values(self, rows: Index) -> Array:
        return self.moved(self._record.data.X[rows], self._record.data.y[rows])

    def note(self, with_points: bool = True) -> str:
        """Lines for a title."""
        if not self._held:
            return ""
        held = [f"{input_label(self._record.data, k)} = {self._value(k)}" for k in self._held]
        where = ", ".join(held) if len(held) <= _NAMED else f"typical values of {len(held)} inputs"
        return f"\nat {where}" + "\nwith the points adjusted to that" * with_points

    def _value(self, k: int) -> str:
        labels, value = self._columns.labels.get(k), self._typical[k]
        return f"{value:.4g}" if labels is None else literal(labels[int(value)])
