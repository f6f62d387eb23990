"""The weighted mean of a surface over many points, and its standard deviation.

Its variance is Σ w_i g_i, where g_i is the covariance of point i with the mean. Each g_i is exact,
and costs one pass over the points. So beyond some thousands of points, a sample of the g_i gives
the sum. Sampling the pairs would not do: the errors of kriging largely cancel in a mean.
"""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, DataError, Index, chunks, name_rows
from rbftune._core import stretch
from rbftune._data.arrays import as_table, require_length
from rbftune._model import draws
from rbftune._model.fit import Fit

_STRATA = 12_000  # runs of neighbours, each of which shares one point's calibration
_PROBES, _PAIRS = 1500, 3e8  # the least number of g_i, and the pairs that more of them may cost
_CURVED = 400  # pairs of points that show what a transform's curve adds
_CHUNK = 2**17


def checked_weights(given: Any, count: int) -> Array:
    """With a sum of one."""
    if not count:
        raise DataError("X has no rows. Give the points to average over.")
    table = np.ones((count, 1)) if given is None else as_table("weights", given)[0]
    require_length("weights", len(table), count)
    if (bad := np.flatnonzero((table < 0).any(axis=1))).size:
        raise DataError(f"weights is negative in {name_rows(bad)}. Give shares, such as areas.")
    if table.shape[1] > 1 or not table.any():
        raise DataError("weights must hold one number for each row, and not only zeros.")
    return table[:, 0] / table.sum()


def average(fit: Fit, table: Array, weights: Array) -> Array:
    """(1, outputs, 2): the mean, and its standard deviation."""
    fit.require_calibration()
    table, weights = _by_neighbours(fit, table[weights > 0], weights[weights > 0])
    variance = _linear_part(fit, fit.space.place(table), weights)
    if fit.link is not None:
        variance += _curved_part(fit, table, weights)
    if fit.bumps is not None:
        some = chunks(len(table), _CHUNK)
        shares = sum(weights[rows] @ fit.bumps.basis(fit.space.place(table[rows])) for rows in some)
        variance += np.square(shares) @ np.square(fit.bumps.heights)
    return np.dstack([weights @ fit.values(table), np.sqrt(variance)])


def _by_neighbours(fit: Fit, table: Array, weights: Array) -> tuple[Array, Array]:
    """In an order in which a run of rows is a compact piece, with one label."""
    near = stretch(fit.space.place(table)[:, : fit.space.dim], fit.surface.covariance.metric)
    order = KDTree(near, leafsize=max(1, len(near) // (4 * _STRATA)), compact_nodes=False).indices
    for k in fit.space.columns.labels:
        order = order[np.argsort(table[order, k], kind="stable")]
    return table[order], weights[order]


def _drawn(weights: Array, count: int, each: int = 1) -> Index:
    """So many rows from each of `count` runs of equal weight, in proportion to their weights."""
    ends, chance = np.cumsum(weights), np.random.default_rng(0).random(count * each)
    return np.searchsorted(ends, (np.arange(count).repeat(each) + chance) * ends[-1] / count)


def _linear_part(fit: Fit, points: Array, weights: Array) -> Array:
    """Of the errors as far as they are linear in the surface's: all, without a transform."""
    (m, _), surface, link = points.shape, fit.surface, fit.surface_link
    rows, stratum, shares = np.arange(m), np.arange(m), weights
    if m > _STRATA:
        rows, shares = _drawn(weights, _STRATA), np.full(_STRATA, 1 / _STRATA)
        stratum = np.minimum((np.cumsum(weights) - weights / 2) * _STRATA, _STRATA - 1).astype(int)
    at = points[rows]
    variances = surface.variances(at)
    sizes = fit.spread(at, False, variances)
    if link is not None:
        z = surface.derivatives(at, 0)[0]
        sizes = link.expansion(z, sizes, fit.centre(at, z))[1]
    factors, shares = sizes / np.sqrt(variances)[:, None], shares[:, None]
    probes, counts = np.arange(len(rows)), np.ones(shares.shape)
    if (count := max(_PROBES, int(_PAIRS / m))) < len(rows):  # large errors count most
        mass = (shares * sizes / (sizes.mean(axis=0) + 1e-300)).mean(axis=1) + shares[:, 0] / 4
        probes = _drawn(mass, count)
        counts = mass.sum() / count / mass[probes, None]
    sums = surface.covariance_sums(at[probes], points, factors[stratum] * weights[:, None])
    variance = np.sum(counts * (shares * factors)[probes] * sums, axis=0)
    return np.maximum(variance, np.square(sizes).min(axis=0) / surface.nodes.size)  # by rounding


def _curved_part(fit: Fit, table: Array, weights: Array) -> Array:
    """The other terms of `draws.expansion`. They do not cancel, so a sample of pairs will do."""
    sampled = len(table) > 2 * _CURVED
    if sampled:
        table, weights = table[_drawn(weights, _CURVED, 2)], np.full(2 * _CURVED, 0.5 / _CURVED)
    _, terms, correlation = draws.expansion(fit, table)
    if sampled:  # two draws from a run stand for all of its pairs
        np.fill_diagonal(correlation, correlation.diagonal(1)[::2].repeat(2))
    variance, power = np.square(weights @ terms[0]), correlation.copy()
    for term in terms[2:] * weights[:, None]:
        power *= correlation
        variance += np.sum(term * (power @ term), axis=0)
    return np.maximum(variance, 0)
