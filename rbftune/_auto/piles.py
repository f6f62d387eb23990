"""Many rows at the least or the greatest value show a limit: dry gauges, or a capped score."""

from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import Array, Index, note
from rbftune._tuning.prepare import Places, Problem
from rbftune._tuning.record import Record


def limits_of(problem: Problem, places: Places) -> tuple[float | None, float | None]:
    """Those that all these outputs show."""
    values, site = problem.values(places), problem.given.given.site
    piles = set.intersection(*({*_piles(column, site)} for column in values.T))
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    return low if low in piles else None, high if high in piles else None


def _piles(column: Array, site: Index) -> list[float]:
    """Rounded values and the levels of a design recur too, but no more often at the ends."""
    known = ~np.isnan(column)
    values, ranks = np.unique(column[known], return_inverse=True)
    pairs = np.sort(site[known] * len(values) + ranks)
    counts = np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] % len(values))  # of places
    usual = np.median(counts[1:-1]) if len(values) > 2 else 0
    least = max(thresholds.PILE_ROWS, thresholds.PILE_SHARE * counts.sum())
    piled = (counts >= least) & (counts > thresholds.PILE_EXCESS * usual)
    return [float(values[end]) for end in (0, -1) if piled[end] and len(values) > 1]


def limited(record: Record) -> Record:
    """With its limits marked as read off the values, and a note of each."""
    fit, notes = record.fit, []
    for value, beyond in zip(record.settings.limits, ("below", "above"), strict=True):
        if value is not None:
            notes.append(note("limit", value=value, beyond=beyond))
    limits = fit.limits._replace(inferred=bool(notes))
    return replace(record, fit=replace(fit, limits=limits, findings=(*fit.findings, *notes)))
