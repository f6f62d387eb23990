"""Whether the surface does what its values promise: stays in their bounds, and meets them."""

from typing import Any

import numpy as np

from rbftune._base import Array, Finding, bounds, extent, warning
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune._model.limits import Limits
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.validated import ValidatedFit

_PILED = 0.05  # the share of rows at an end of the range that shows it to be a bound
_SLIGHT = 0.01  # of the range, and of the area: an overshoot of zero that nobody minds
_MISSED = 1e-6  # of the range


def about_suspects(data: Dataset, settings: TunerSettings) -> list[Finding]:
    if (out := data.suspects) is None:
        return []
    confined = settings.outliers == "confine"
    code, mend = ("confined", "discount") if confined else ("discounted", "keep")
    return [
        warning(code, out.rows, {"outliers": mend}, output=out.output_name(k), values=own.tolist())
        for k, own in enumerate(out.spread(out.y)[out.rows].T)
    ]


def about_limits(data: Dataset, limits: Limits) -> list[Finding]:
    return [
        warning("beyond_limits", np.flatnonzero(beyond), output=data.output_name(k))
        for k, beyond in enumerate(limits.passed_by(data.spread(data.y)).T)
        if beyond.any()
    ]


def about_bounds(record: Record, validated: ValidatedFit) -> list[Finding]:
    """Amounts such as rain end at zero, and shares at one or a hundred too."""
    data, limits, found = record.data, record.fit.limits, []
    low, high = bounds(data.y)
    if not (amounts := np.flatnonzero((low >= 0) & (low < (high - low) / 10))).size:
        return []
    probes = _inside_hull(data) if record.targets is None else record.targets[:500]
    probes = np.vstack([probes, data.points[:: -(-len(data) // 500)]])
    values = record.fit.ordinary.derivatives(probes, 0)[0]
    for k in amounts.tolist():
        name, y, own, whole = data.output_name(k), data.y[:, k], values[:, k], float(high[k])
        if np.mean(own < -_SLIGHT * whole) > _SLIGHT:
            mend: dict[str, Any] = {"limits": (0, limits.high)}
            found.append(warning("below_zero", (), mend, output=name, least=own.min()))
        if whole in (1, 100) and np.mean(y == whole) >= _PILED and own.max() > 1.01 * whole:
            mend = {"limits": (limits.low, whole)}
            found.append(warning("above_whole", (), mend, output=name, whole=whole, most=own.max()))
    return found


def _inside_hull(data: Dataset, count: int = 500) -> Array:
    """Points in the triangles of random rows, whatever the order of those."""
    rng, sites = np.random.default_rng(0), first_of_each(data.site)
    corners = data.points[sites[rng.integers(len(sites), size=(count, 3))]]
    inside = np.einsum("ik,ikd->id", rng.dirichlet([0.7] * 3, count), corners)
    inside[:, data.space.dim :] = corners[:, 0, data.space.dim :]
    return data.space.onto_globe(inside)


def about_misses(validated: ValidatedFit) -> list[Finding]:
    """A fit with no smoothing is expected to pass through the data."""
    data, surface = validated.method.data, validated.fitted.surface
    if surface.ridge or not len(surface.nodes):
        return []
    step = -(-len(data) // 1000)
    misses = np.abs(surface.derivatives(data.points[::step], 0)[0] - data.y[::step])
    if (misses <= _MISSED * extent(data.y) + 1e-12 * np.abs(data.y).max(axis=0)).all():
        return []
    count, total = len(surface.centre_rows), len(surface.nodes)
    code = "misses_by_centres" if count < total else "misses_by_rounding"
    return [warning(code, miss=misses.max(), count=count, total=total)]
