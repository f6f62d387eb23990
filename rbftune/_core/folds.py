"""Folds, stored flat so that a million of them cost three arrays."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Index, Mask, SettingsError


@dataclass(frozen=True, init=False, eq=False)
class Fold:
    """Rows that are predicted by a fit made without them.

    Attributes:
        test: The rows that are scored.
        omit: The rows that the fit leaves out. They default to `test`, and always include it.
    """

    test: Index
    omit: Index

    def __init__(self, test: ArrayLike, omit: ArrayLike | None = None) -> None:
        scored = _row_numbers(test)
        object.__setattr__(self, "test", scored)
        omitted = scored if omit is None else np.union1d(scored, _row_numbers(omit))
        object.__setattr__(self, "omit", omitted)


def _row_numbers(rows: ArrayLike) -> Index:
    given = np.atleast_1d(rows)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise SettingsError("A fold lists rows by integer index. For a mask, use np.flatnonzero.")
    return np.unique(given.astype(np.intp))


def spans(starts: Index, sizes: Index) -> Index:
    """The ranges starts[i] : starts[i] + sizes[i], joined."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


class Folds(Sequence[Fold]):
    """A sequence of `Fold`, stored flat. An *entry* is one omitted row of one fold.

    Attributes:
        row: Each entry's row, fold after fold.
        scored: Whether it is a test row.
        starts: Each fold's first entry.
        sizes: Each fold's number of entries.
    """

    def __init__(self, fold: Index, row: Index, scored: Mask) -> None:
        """Take each entry's fold label, sorted by label and then by row."""
        self.row, self.scored = row, scored
        self.starts = np.flatnonzero(np.diff(fold, prepend=-1))
        self.sizes = np.diff(self.starts, append=len(row))

    @classmethod
    def from_labels(cls, labels: Index) -> "Folds":
        """One fold for each label."""
        order = np.argsort(labels, kind="stable")
        return cls(labels[order], order, np.ones(len(labels), dtype=bool))

    @classmethod
    def of(cls, folds: Iterable[Fold]) -> "Folds":
        if isinstance(folds, Folds):
            return folds
        kept = [fold for fold in folds if len(fold.test)]
        if not kept:
            return cls.from_labels(np.zeros(0, dtype=np.intp))
        return cls(
            np.repeat(np.arange(len(kept)), [len(fold.omit) for fold in kept]),
            np.concatenate([fold.omit for fold in kept]),
            np.concatenate([np.isin(fold.omit, fold.test) for fold in kept]),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        entries = slice(self.starts[index], self.starts[index] + self.sizes[index])
        return Fold(self.row[entries][self.scored[entries]], self.row[entries])

    @cached_property
    def fold(self) -> Index:
        """Each entry's fold."""
        # numpy 1 on Windows counts in 32 bits, which a fold times a row would overflow.
        return np.repeat(np.arange(len(self), dtype=np.intp), self.sizes)

    @cached_property
    def tested(self) -> Index:
        """The row of each scored entry."""
        return self.row[self.scored]

    @cached_property
    def is_leave_one_out(self) -> bool:
        """Whether fold i is exactly row i."""
        in_order = np.array_equal(self.row, np.arange(len(self)))
        return in_order and bool(self.scored.all())

    @cached_property
    def _by_size(self) -> list[Index]:
        sizes = np.unique(self.sizes)
        return [self.starts[self.sizes == size, None] + np.arange(size) for size in sizes]

    def batches(self, width: int, budget: int = 2**16) -> Iterator[Index]:
        """Entries as (folds, size) arrays, so few that `width` numbers for each stay in cache."""
        for entries in self._by_size:
            step = max(1, budget // (entries.shape[1] * max(width, 1)))
            for start in range(0, len(entries), step):
                yield entries[start : start + step]

    @cached_property
    def _by_row(self) -> tuple[Index, Index]:
        order = np.argsort(self.row, kind="stable")
        return order, self.row[order]

    def restrict(self, rows: Index, scoring: Mask | None = None) -> tuple["Folds", Index]:
        """The folds as seen from some rows, renumbered by position in `rows`.

        Only rows marked in `scoring` stay scored. Also returns which of this object's entries
        each new entry is.
        """
        if self.is_leave_one_out and rows.max() < len(self):
            if scoring is None:
                return leave_one_out(len(rows)), rows
            kept = np.flatnonzero(scoring)
            return Folds(kept, kept, np.ones(len(kept), dtype=bool)), rows[kept]
        order, sorted_rows = self._by_row
        first = np.searchsorted(sorted_rows, rows)
        counts = np.searchsorted(sorted_rows, rows, side="right") - first
        entries, local = order[spans(first, counts)], np.repeat(np.arange(len(rows)), counts)
        scored = self.scored[entries] & (True if scoring is None else scoring[local])
        fold = self.fold[entries]
        kept = np.flatnonzero(np.isin(fold, fold[scored]))
        kept = kept[np.argsort(fold[kept], kind="stable")]
        return Folds(fold[kept], local[kept], scored[kept]), entries[kept]

    def only(self, kept: Mask) -> "Folds":
        """Some of the entries."""
        return Folds(self.fold[kept], self.row[kept], self.scored[kept])

    def merge(self, label: Index) -> tuple["Folds", Index]:
        """The folds over labels in place of rows, and which new entry each old one became."""
        count = label.max() + 1
        keys, became = np.unique(self.fold * count + label[self.row], return_inverse=True)
        scored = np.bincount(became, self.scored) > 0
        return Folds(keys // count, keys % count, scored), became

    def spread(self, label: Index) -> "Folds":
        """Invert `merge`: these folds are over labels, and each label stands for all its rows."""
        members, counts = np.argsort(label, kind="stable"), np.bincount(label)
        sizes = counts[self.row]
        row = members[spans((np.cumsum(counts) - counts)[self.row], sizes)]
        fold = np.repeat(self.fold, sizes)
        order = np.lexsort((row, fold))
        return Folds(fold[order], row[order], np.repeat(self.scored, sizes)[order])


_small_leave_one_out = lru_cache(maxsize=256)(lambda n: Folds.from_labels(np.arange(n)))


def leave_one_out(n: int) -> Folds:
    """One fold for each of n rows. Small ones are shared, since patches ask thousands of times."""
    return _small_leave_one_out(n) if n < 1000 else Folds.from_labels(np.arange(n))
