"""Where measurements would lower the variance over a region most.

The variance needs no values, so a batch is picked one point at a time, each conditioned on the last
by a rank-one update. The largest variance alone would run to the corners.
"""

import numpy as np

from rbftune._base import Array, Index, require_doubles
from rbftune._model.fit import Fit
from rbftune._model.fits import Fits


def most_telling(fits: Fits, pool: Array, region: Array, count: int) -> Index:
    """Rows of the table `pool`. Each output counts by the share of its variance that goes."""
    size = len(pool) + len(region)
    require_doubles((len(fits.parts) + 2) * size**2, f"Choosing {count:,} places", "Ask for fewer.")
    parts, taken = [_Variances(fit, pool, region) for fit in fits.parts], list[int]()
    for _ in range(count):
        gains = np.sum([own.gains() for own in parts], axis=0)
        gains[taken] = -np.inf
        taken.append(int(gains.argmax()))
        for own in parts:
            own.measure(taken[-1])
    return np.array(taken)


class _Variances:
    """Of one fit, in its kernel's units. `_weights` take those of the region to y's."""

    def __init__(self, fit: Fit, pool: Array, region: Array) -> None:
        points, self._count = fit.space.place(np.vstack([pool, region])), len(pool)
        matrix = fit.surface.covariances(points)
        self._rows, variances = matrix[: len(pool)], matrix.diagonal()[len(pool) :]
        # Rounding has its say once a variance has fallen far enough.
        self._noise = fit.surface.ridge + 1e-6 * matrix.diagonal()[: len(pool)] + 1e-300
        squares = np.square(fit.predict(region, std=True, noise=False)[:, :, 1])
        shares = squares / np.where(squares.any(axis=0), squares.sum(axis=0), np.inf)
        self._weights = (shares.sum(axis=1) if shares.any() else variances) / (variances + 1e-300)

    def gains(self) -> Array:
        across = self._rows[:, self._count :]
        return np.einsum("ij,ij,j->i", across, across, self._weights) / self._variances()

    def measure(self, row: int) -> None:
        pull = self._rows[row] / np.sqrt(self._variances()[row])
        self._rows -= pull[: self._count, None] * pull

    def _variances(self) -> Array:
        return np.maximum(self._rows.diagonal(), 0) + self._noise
