"""Sobol indices: the shares of a prediction's variance over a box that each input causes."""

import numpy as np

from rbftune._base import Array
from rbftune._model.box import Box, sobol_points
from rbftune._model.fit import finite
from rbftune._model.fits import Fits

_POINTS = 2**10, 2**13  # the least and the most, for each input
_WORK = 2e9  # terms of distances, which take a few seconds


def indices(fits: Fits, box: Box, seed: int) -> tuple[Array, Array]:
    """The first-order and the total ones, each (inputs, outputs)."""
    from scipy.stats import sobol_indices

    d, rows = len(box.low), min(len(fits.parts[0].surface.nodes), 2500)
    count = int(np.clip(_WORK / (rows * d * (d + 2) * len(fits.parts)), *_POINTS))
    A, B, AB = _predictions(fits, box, sobol_points(count, 2 * d, seed))
    varies = np.ptp(np.c_[A, B], axis=1) > 1e-12 * np.abs(A).max(axis=1)
    found = np.zeros((2, d, len(A)))
    if varies.any():
        # An idle input and a second output, since scipy squeezes away an axis of length one.
        own = np.resize(np.flatnonzero(varies), varies.sum() + 1)
        values = {"f_A": A[own], "f_B": B[own], "f_AB": np.r_[AB, A[None]][:, own]}
        result = sobol_indices(func=values, n=A.shape[1])
        found[:, :, varies] = result.first_order[:-1, :-1].T, result.total_order[:-1, :-1].T
    total = np.clip(found[1], 0, 1)
    return np.clip(found[0], 0, total), total


def rough_totals(fits: Fits, count: int) -> tuple[Array, Array]:
    """The total indices from few points, by the estimator that scipy uses, and the variances."""
    box = Box.of(fits)
    A, B, AB = _predictions(fits, box, np.random.default_rng(0).random((count, 2 * len(box.low))))
    variances = np.c_[A, B].var(axis=1)
    return np.mean((AB - A) ** 2, axis=2) / 2 / np.where(variances, variances, np.inf), variances


def _predictions(fits: Fits, box: Box, unit: Array) -> tuple[Array, Array, Array]:
    """(outputs, points) at two sets of points, and at the first with each input from the second."""
    A, B = map(box.table, np.hsplit(unit, 2))
    mixed = (np.where(own, B, A) for own in np.eye(A.shape[1], dtype=bool))

    def at(table: Array) -> Array:
        return finite(fits.gather(lambda fit: fit.values(table))).T

    return at(A), at(B), np.array([*map(at, mixed)])
