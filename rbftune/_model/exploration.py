"""Where measurements would lower the variance over a region most.

The variance needs no values, so a batch is picked one point at a time, each conditioned on the last
by a rank-one update. The largest variance alone would run to the corners.
"""

import numpy as np

from rbftune._base import Array, Index, linalg, require_doubles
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
    """Of one fit: the pool's covariances with itself, and with the region in y's units."""

    def __init__(self, fit: Fit, pool: Array, region: Array) -> None:
        n, matrix = len(pool), fit.surface.covariances(fit.space.place(np.vstack([pool, region])))
        squares, variances = np.square(fit.predict(region, True, False)[:, :, 1]), matrix.diagonal()
        shares = squares / np.where(squares.any(axis=0), squares.sum(axis=0), np.inf)
        weights = shares.sum(axis=1) / (variances[n:] + 1e-300) if shares.any() else 1.0
        self._own, self._across = matrix[:n, :n].copy(), matrix[:n, n:] * np.sqrt(weights)
        # Rounding has its say once a variance has fallen far enough.
        self._noise = fit.surface.ridge + 1e-6 * variances[:n] + 1e-300

    def gains(self) -> Array:
        return np.einsum("ij,ij->i", self._across, self._across) / self._variances()

    def measure(self, row: int) -> None:
        shares = self._own[row] / self._variances()[row]
        self._own, self._across = (
            linalg.less_outer(own, shares, own[row].copy()) for own in (self._own, self._across)
        )

    def _variances(self) -> Array:
        return np.maximum(self._own.diagonal(), 0) + self._noise
