"""Slopes that were measured beside the values."""

from dataclasses import dataclass, fields, replace

import numpy as np

from rbftune._base import Array, Index, Mask
from rbftune._core.folds import Folds, spans


@dataclass(frozen=True, eq=False)
class Slopes:
    """One entry for each slope, in the order of their rows. In a system they follow the values."""

    rows: Index
    axes: Index  # which of the coordinates it is along
    directions: Array  # (slopes, columns of a point): how far the point moves with that input
    values: Array  # (slopes, outputs)
    lam: Array | None = (
        None  # added to its variance. `None` takes the values' λ as a share of that.
    )

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, kept: Mask | Index) -> "Slopes | None":
        own = ((each.name, getattr(self, each.name)) for each in fields(self))
        found = replace(self, **{name: array[kept] for name, array in own if array is not None})
        return found if len(found) else None

    def take(self, rows: Index) -> "Slopes | None":
        """Those of some rows, which are numbered anew."""
        entries, places = self._at(rows)
        return (found := self.only(entries)) and replace(found, rows=places)

    def left_out_in(self, folds: Folds, n: int) -> Folds:
        """Folds of n rows as folds of the system. A row's slopes go with it, and are not scored."""
        entries, places = self._at(folds.row)
        fold, row = np.r_[folds.fold, folds.fold[places]], np.r_[folds.row, n + entries]
        order, scored = np.lexsort((row, fold)), np.r_[folds.scored, np.zeros(len(entries), bool)]
        return Folds(fold[order], row[order], scored[order])

    def _at(self, rows: Index) -> tuple[Index, Index]:
        """The entries of these rows, and the place of each one's row among them."""
        first = np.searchsorted(self.rows, rows)
        counts = np.searchsorted(self.rows, rows, side="right") - first
        return spans(first, counts), np.repeat(np.arange(len(rows)), counts)
