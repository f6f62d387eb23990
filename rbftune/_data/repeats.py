"""Rows that repeat: copies count once, and repeated measurements all count."""

from typing import NamedTuple

import numpy as np

from rbftune._base import EPS, Array, Index, name_rows
from rbftune._data.sites import first_of_each, label_equal_rows


class Given(NamedTuple):
    """For each of the caller's rows, what decides with y whether it counts, and how much."""

    site: Index
    sigma: Array | None
    slack: Array  # as `find_sites` gives it

    def merged(self, y: Array) -> tuple[Index, Index, Array, list[str]]:
        """`first`, `stand_in`, `noise` and notes, as `Dataset` holds them."""
        n = len(y)
        spread = np.ones(n) if self.sigma is None else self.sigma
        twin, notes = np.arange(n), list[str]()
        if self.site.max() + 1 < n:
            twin, notes = find_twins(self.site, y, spread, self.slack)
        is_first = twin == np.arange(n)
        first, stand_in = np.flatnonzero(is_first), np.cumsum(is_first)[twin] - 1
        least = np.full(len(first), np.inf)
        np.minimum.at(least, stand_in, spread / spread.max())
        return first, stand_in, np.maximum(least**2 / np.mean(least**2), 1e-150), notes


def find_twins(site: Index, y: Array, sigma: Array, slack: Array) -> tuple[Index, list[str]]:
    """For each row, the first row that it is a mere copy of. Also says what was decided.

    Where no site's readings differ, equal ones are taken for copies. Otherwise they are
    measurements that happen to agree, apart from a multiplicity that all of them share.
    """
    rows, labels, notes = np.arange(len(site)), _label_equal(site, y, slack), []
    counts = np.bincount(labels)
    if replicated := len(counts) > site.max() + 1:
        order, rank = np.lexsort((sigma, labels)), np.empty_like(rows)
        rank[order] = rows - (np.cumsum(counts) - counts)[labels[order]]
        labels = label_equal_rows(np.column_stack([labels, rank // np.gcd.reduce(counts)]))
    twin = first_of_each(labels)[labels]
    if (copies := np.flatnonzero(twin != rows)).size:
        how = f"Every reading comes a multiple of {len(rows) // len(set(labels))} times, so copies"
        notes.append(
            f"{how if replicated else 'Identical rows'} count once: {len(copies):,} of the "
            f"{len(rows):,} rows duplicate an earlier one ({name_rows(copies)})."
        )
    first = np.flatnonzero(twin == rows)
    if (shared := first[np.bincount(site[first])[site[first]] > 1]).size:
        agree = len(first) > len(counts)
        notes.append(
            f"{len(shared):,} rows share their point with "
            f"{'another row' if agree else 'a row of another value'} "
            f"({name_rows(shared)}). Rows at the same point are left out together."
            + (" Equal readings all count, as repeated measurements." if agree else "")
        )
    if (moved := np.flatnonzero(slack)).size:
        notes.append(
            "Points that differ from another only by rounding are taken to be that point "
            f"({name_rows(moved)})."
        )
    return twin, notes


def _label_equal(site: Index, y: Array, slack: Array) -> Index:
    """One number for the rows of a site that have the same values up to rounding."""
    labels = site.copy()
    for column in y.T:  # one at a time: rounding in one output would upset a joint sort
        order, span = np.lexsort((column, labels)), np.ptp(column)
        # A point that rounding has moved may differ by as much as a steep surface would explain.
        moved = np.maximum(slack[order][1:], slack[order][:-1])
        allowed = 64 * EPS * (np.abs(column[order][1:]) + span) + 10 * moved * span
        same = (np.diff(labels[order]) == 0) & (np.diff(column[order]) <= allowed)
        labels[order] = np.r_[0, np.cumsum(~same)]
    return labels
