"""The chance that a measurement lies off a limit at which many rows are piled.

Amid such rows the surface is the limit, give or take a little, so its normal law would put half of
the chance past it. The left-out rows tell how much there is, by how far off they were predicted.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from rbftune._base import Array
from rbftune._model.limits import Limits

_STEPS, _FEWEST = 64, 4
_SIGNS = 1, -1


class Piles(NamedTuple):
    """For the low limit and the high one. Where there is no pile, the chances are one."""

    edges: Array  # (2, outputs): the limits among the fitted values
    knots: Array  # (2, steps, outputs): distances from an edge, in kriging standard deviations
    chances: Array  # likewise

    def output(self, k: int) -> "Piles":
        return Piles(*(own[..., [k]] for own in self))

    def reaches(self, z: Array, variances: Array, ridge: float, noise: bool) -> Array:
        """(2, points, outputs): the normal scores beyond which a value is at each limit.

        The surface follows the measurements in this as far as they are free of noise.
        """
        found, share = np.empty((2, *z.shape)), variances / (variances + ridge + 1e-300)
        for side, k in np.ndindex(self.edges.shape):
            away = _away(z[:, k], self.edges[side, k], side, variances + ridge)
            chances = np.interp(away, self.knots[side, :, k], self.chances[side, :, k])
            found[side, :, k] = -_SIGNS[side] * ndtri(chances if noise else chances**share)
        return found


def piles_of(limits: Limits, y: Array, z: Array, errors: Array, variances: Array) -> Piles | None:
    """Of the left-out rows. `z` is y as it was fitted, and the `errors` are of that."""
    shape = 2, _STEPS, y.shape[1]
    found = Piles(np.zeros(shape[::2]), np.zeros(shape), np.ones(shape))
    for side, k in np.ndindex(found.edges.shape):
        if limits[side] is None or (piled := y[:, k] == limits[side]).sum() < _FEWEST:
            continue
        found.edges[side, k] = edge = z[piled, k][0]
        away = _away(z[:, k] - errors[:, k], edge, side, variances)
        found.knots[side, :, k] = knots = np.quantile(away, np.linspace(0, 1, _STEPS))
        found.chances[side, :, k] = _rising(np.sort(away), ~piled[np.argsort(away)], knots)
    return found if (found.chances < 1).any() else None


def _away(z: Array, edge: Array | float, side: int, variances: Array) -> Array:
    return _SIGNS[side] * (z - edge) / np.sqrt(variances + 1e-300)


def _rising(away: Array, off: Array, knots: Array) -> Array:
    """By isotonic regression, joined at the blocks' middles. No chance is zero."""
    starts, counts = (blocks := isotonic_regression(off).blocks)[:-1], np.diff(blocks)
    shares = np.add.reduceat(off.astype(np.float64), starts) / counts
    middles = np.where(shares < 1, away[starts + counts // 2], away[starts])
    shares = np.maximum.accumulate(np.where(shares > 0, shares, 0.5 / (counts + 1)))
    return np.interp(knots, middles, shares)
