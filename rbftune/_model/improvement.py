"""The logarithm of the expected improvement (Jones and others, 1998; Ament and others, 2023).

It is taken on the scale that is fitted, where errors are normal. A place that is already in the
batch counts as measured, with the value that is expected there.
"""

import numpy as np
from scipy.special import erfcx, ndtr

from rbftune._base import Array, chunks, linalg
from rbftune._model.fit import Fit

_AT_ONCE = 256  # points in one covariance with the batch


def log_excess(z: Array) -> Array:
    """log E max(z + N, 0) for a standard normal N, which does not underflow."""
    high, low = np.maximum(z, -1), np.clip(-z, 1, 1e4)
    near = np.log(np.exp(-(high**2) / 2) / np.sqrt(2 * np.pi) + high * ndtr(high))
    share = 1 - low * np.sqrt(np.pi / 2) * erfcx(low / np.sqrt(2))
    return np.where(z > -1, near, np.log(share / np.sqrt(2 * np.pi)) - np.minimum(z, -1) ** 2 / 2)


class Improvement:
    """Of one output, on the best that is expected at any of the `runs`. `sign` is 1 to go up."""

    def __init__(self, fit: Fit, sign: float, runs: Array) -> None:
        self._fit, self._sign = fit, sign
        self._batch = np.zeros((0, len(fit.space.centre)))
        self.at_runs = self._means(fit.space.place(runs))[0]
        self._best = float(self.at_runs.max())

    def add(self, row: Array) -> None:
        point = self._fit.space.place(row[None])
        self._batch = np.vstack([self._batch, point])
        self._best = max(self._best, float(self._means(point)[0][0]))

    def __call__(self, table: Array) -> Array:
        points = self._fit.space.place(table)
        (means, doubt), std = self._means(points), self._fit.spread(points, noise=False)[:, 0]
        std = np.hypot(std, doubt) * np.sqrt(self._left(points))
        std = np.maximum(std, 1e-12 * np.ptp(self.at_runs) + 1e-100)
        return np.log(std) + log_excess(np.clip((means - self._best) / std, -1e100, 1e100))

    def _means(self, points: Array) -> tuple[Array, Array]:
        """With the spread that suspect rows add. Such a row may be the very peak."""
        fit = self._fit
        z = fit.surface.derivatives(points, 0)[0]
        if fit.bumps is None:
            return self._sign * z[:, 0], np.zeros(len(z))
        rise = 1.0 if fit.link is None else np.maximum(fit.link.slope(z), 1e-100)
        z = z + fit.bumps.derivatives(points, 0)[0] / rise
        return self._sign * z[:, 0], (np.sqrt(fit.bumps.variances(points)) / rise)[:, 0]

    def _left(self, points: Array) -> Array:
        """The share of the variance that is left once the batch is measured."""
        surface, count, left = self._fit.surface, len(self._batch), np.ones(len(points))
        for some in chunks(len(points) if count else 0, _AT_ONCE):
            matrix = surface.covariances(np.vstack([self._batch, points[some]]))
            scale = matrix.diagonal() ** -0.5
            matrix *= np.outer(scale, scale)
            among, across = matrix[:count, :count] + 1e-6 * np.eye(count), matrix[:count, count:]
            left[some] -= np.sum(across * linalg.solve_each(among, across), axis=0)
        return np.maximum(left, 1e-12)
