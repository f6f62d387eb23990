"""The data's semivariogram, and what the model expects of the same pairs of rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from rbftune._base import Array, Index, extent, linalg
from rbftune._core import System, stretch
from rbftune._covariances.assembly import LIKE_UNITS
from rbftune._data.crs import METRES_PER_DEGREE
from rbftune._data.input_space import RADIUS
from rbftune._tuning.record import Record

_ROWS, _BINS, _PAIRS = 1500, 18, 30


class Variogram(NamedTuple):
    """One entry for each bin of distances that has pairs."""

    lags: Array
    counts: Index
    observed: Array
    expected: Array
    nugget: float
    measure: str  # what the lags are


def variogram_of(record: Record) -> Variogram:
    """Of one output. With dates, it is of the pairs that share one, if there are enough."""
    fit, nodes = record.fit, record.fit.surface.nodes
    rows = np.lexsort(nodes.points.T)
    rows = rows[np.random.default_rng(0).permutation(len(rows))[:_ROWS]]
    system = System(
        nodes := replace(nodes.take(rows), slopes=None), fit.surface.covariance, fit.surface.ridge
    )
    factor = np.nan if fit.calibration is None else float(fit.calibration.overall[0])
    with linalg.solving(len(rows)):
        matrix = system.project(system.project(system.matrix()).T)
    i, j = np.triu_indices(len(rows), 1)
    expected = (matrix.diagonal()[i] + matrix.diagonal()[j]) / 2 - matrix[i, j]
    if fit.calibration is not None and fit.calibration.growth is not None:
        expected *= fit.calibration.growth.at(2 * expected)[:, 0]  # as its error bars are scaled
    expected *= factor
    observed = pdist(system.detrended, "sqeuclidean") / 2
    lags, measure = _lags(record, nodes.points)
    known = lags[~np.isnan(lags)]
    # Beyond half of the extent few pairs are left, and those only at the edges.
    reach = max(known.max() / 2, np.quantile(known, 0.5 if len(known) > 100 else 1))
    kept = np.flatnonzero(lags <= reach)
    bins = np.minimum(np.sqrt(lags[kept] / (reach or 1)) * _BINS, _BINS - 1).astype(np.intp)
    enough = np.cumsum(np.bincount(bins)) >= min(_PAIRS, len(bins) / _BINS)
    bins = np.maximum(bins, enough.argmax())  # they are narrow at the short lags, which matter most
    counts = np.bincount(bins)
    means = [
        np.bincount(bins, own[kept])[counts > 0] / counts[counts > 0]
        for own in (lags, observed, expected)
    ]
    return Variogram(
        means[0], counts[counts > 0], means[1], means[2], factor * fit.surface.ridge, measure
    )


def _lags(record: Record, points: Array) -> tuple[Array, str]:
    """Each pair's distance, or NaN for a pair that does not count."""
    space, times = record.fit.space, len(record.fit.space.columns.times)
    plain = (points if space.warp is None else space.warp.undo(points))[:, : space.dim]
    if times == space.axes:
        return pdist(plain), "days apart"
    places = plain[:, : space.dim - times]
    spans = extent(places)[extent(places) > 0]
    if space.lonlat:
        chords = np.minimum(pdist(places[:, :3]) / (2 * RADIUS), 1)
        lags, measure = np.degrees(2 * np.arcsin(chords)) * METRES_PER_DEGREE / 1e3, "distance (km)"
    elif space.crs:
        axes = [*map(space.columns.axes.index, space.east_north(record.data.inputs))]
        lags, measure = pdist(places[:, axes]), f"distance ({space.system.axis_info[0].unit_name})"
    elif 0 < len(spans) < 4 and spans.max() < LIKE_UNITS**2 * spans.min():
        lags, measure = pdist(places), "distance"
    else:
        return pdist(
            stretch(points[:, : space.dim], record.fit.surface.covariance.metric)
        ), "distance times ε"
    if times and np.count_nonzero(same := pdist(plain[:, -times:]) == 0) > 10 * _BINS:
        return np.where(same, lags, np.nan), f"{measure}, on the same date"
    return lags, measure
