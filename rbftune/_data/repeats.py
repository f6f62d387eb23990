"""Rows that repeat: copies count once, and repeated measurements all count."""

from typing import NamedTuple

import numpy as np

from rbftune._base import EPS, Array, Finding, Index, Mask, note
from rbftune._data.sites import first_of_each, label_equal_rows


class Given(NamedTuple):
    """For each of the caller's rows, what decides with y whether it counts, and how much."""

    site: Index
    sigma: Array | None
    slack: Array  # as `find_sites` gives it

    def apart(self, rows: Mask) -> "Given":
        """With each of these rows at a site of its own, so that it stands for no other."""
        if not rows.any():
            return self
        site = np.where(rows, len(rows) + np.arange(len(rows)), self.site)
        return self._replace(site=np.unique(site, return_inverse=True)[1])

    def merged(self, y: Array) -> tuple[Index, Index, Array, list[Finding]]:
        """`first`, `stand_in`, `noise` and findings, as `Dataset` holds them."""
        n = len(y)
        spread = np.ones(n) if self.sigma is None else self.sigma
        twin, notes = np.arange(n), list[Finding]()
        if self.site.max() + 1 < n:
            twin, notes = find_twins(self.site, y, spread, self.slack)
        is_first = twin == np.arange(n)
        first, stand_in = np.flatnonzero(is_first), np.cumsum(is_first)[twin] - 1
        least = np.full(len(first), np.inf)
        np.minimum.at(least, stand_in, spread / spread.max())
        return first, stand_in, np.maximum(least**2 / np.mean(least**2), 1e-150), notes


def find_twins(site: Index, y: Array, sigma: Array, slack: Array) -> tuple[Index, list[Finding]]:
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
        counted = {"count": len(copies), "total": len(rows), "times": len(rows) // len(set(labels))}
        notes.append(note("pasted" if replicated else "copies", copies, **counted))
    first = np.flatnonzero(twin == rows)
    if (shared := first[np.bincount(site[first])[site[first]] > 1]).size:
        code = "equal_readings" if len(first) > len(counts) else "shared_points"
        notes.append(note(code, shared, count=len(shared)))
    if (moved := np.flatnonzero(slack)).size:
        notes.append(note("rounded_points", moved))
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
