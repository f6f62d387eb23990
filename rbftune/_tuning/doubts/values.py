"""Whether the surface does what its values promise: stays in their bounds, and meets them."""

import numpy as np

from rbftune._base import bounds, extent, spell
from rbftune._tuning.doubts.reach import inside_hull
from rbftune._tuning.evidence import Evidence
from rbftune._tuning.record import Record

_PILED = 0.05  # the share of rows at an end of the range that shows it to be a bound
_SLIGHT = 0.01  # of the range, and of the area: an overshoot of zero that nobody minds
_MISSED = 1e-6  # of the range


def about_bounds(record: Record, evidence: Evidence) -> list[str]:
    """Amounts such as rain end at zero, and shares at one or a hundred too."""
    data, notes = record.data, []
    low, high = bounds(data.y)
    if not (amounts := np.flatnonzero((low >= 0) & (low < (high - low) / 10))).size:
        return []
    probes = inside_hull(data) if record.targets is None else record.targets[:500]
    values = record.fit.surface.derivatives(
        np.vstack([probes, data.points[:: -(-len(data) // 500)]]), 0
    )[0]
    values = values if evidence.link is None else evidence.link.mean(values)
    root = spell(transform={"name": "box_cox", "power": 0.5})
    for k in amounts.tolist():
        name, y, found = data.output_name(k), data.y[:, k], values[:, k]
        slack = 1e-6 if np.mean(y == 0) >= _PILED else _SLIGHT
        if np.mean(found < -slack * high[k]) > min(slack, _SLIGHT):
            notes.append(
                f"{name} is never negative, but the surface falls below zero in places, to about "
                f"{found.min():.2g}. If that cannot be, use {root}."
            )
        if high[k] in (1, 100) and np.mean(y == high[k]) >= _PILED and found.max() > 1.01 * high[k]:
            notes.append(
                f"{name} never exceeds {high[k]:g}, but the surface does in places, up to about "
                f"{found.max():.3g}. If that cannot be, clip the predictions."
            )
    return notes


def about_misses(evidence: Evidence) -> list[str]:
    """A fit with no smoothing is expected to pass through the data."""
    data, surface = evidence.method.data, evidence.fitted.surface
    if surface.ridge or not len(surface.nodes):
        return []
    step = -(-len(data) // 1000)
    misses = np.abs(surface.derivatives(data.points[::step], 0)[0] - data.y[::step])
    allowed = _MISSED * extent(data.y) + 1e-12 * np.abs(data.y).max(axis=0)
    if (misses <= allowed).all():
        return _about_smearing(evidence)
    why = "rounding spoils so flat a kernel"
    if len(surface.centre_rows) < len(surface.nodes):
        why = f"only {len(surface.centre_rows):,} of the {len(surface.nodes):,} points are centres"
    return [
        f"The fit has no smoothing, yet it misses the data by up to {misses.max():.2g}: {why}. "
        "To pass through them, use a larger epsilon or a rougher kernel, and keep every centre."
    ]


def _about_smearing(evidence: Evidence) -> list[str]:
    if (link := evidence.link) is None:
        return []
    misses = np.abs(link.mean(link.forward(link.sample)) - link.sample)
    if (misses <= _SLIGHT * extent(link.sample)).all():
        return []
    return [
        f"The fit has no smoothing, yet it misses the data by up to {misses.max():.2g}: under a "
        "transform, predictions are means that allow for the CV error everywhere."
    ]
