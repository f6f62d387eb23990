"""A stretch of each axis that keeps the ends of the data in place, so that ε keeps its units.

On an axis scaled to [0, 1], u = log(1 + kx)/log(1 + k) with k = e^|a| − 1. A positive strength a
stretches the low end, and a negative one the high end. Beyond the data it goes on straight.
"""

from dataclasses import dataclass, replace

import numpy as np

from rbftune._base import Array

_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Warp:
    strengths: Array
    low: Array
    high: Array

    def __call__(self, points: Array) -> Array:
        """Any columns beyond its axes stay as they are."""
        size, x = np.maximum(np.abs(self.strengths), 1e-100), self._unit(points)
        k, inside = np.expm1(size), np.clip(x, 0, 1)
        u = (np.log1p(k * inside) + k * (x - inside) / (1 + k * inside)) / size
        warped = points.copy()
        warped[:, : len(size)] += (u - x) * self._span * np.sign(self.strengths)
        return warped

    def undo(self, warped: Array) -> Array:
        size, u = np.maximum(np.abs(self.strengths), 1e-100), self._unit(warped)
        k, inside = np.expm1(size), np.clip(u, 0, 1)
        x = (np.expm1(size * inside) + size * (u - inside) * np.exp(size * inside)) / k
        points = warped.copy()
        points[:, : len(size)] += (x - u) * self._span * np.sign(self.strengths)
        return points

    def slopes(self, points: Array) -> Array:
        size = np.maximum(np.abs(self.strengths), 1e-100)
        return np.expm1(size) / size / (1 + np.expm1(size) * np.clip(self._unit(points), 0, 1))

    def curves(self, points: Array) -> Array:
        """The second derivatives. They jump to zero beyond the data."""
        within = np.abs(self._unit(points) - 0.5) <= 0.5 + 1e-12
        return -self.strengths * self.slopes(points) ** 2 / self._span * within

    def by_strength(self, points: Array) -> Array:
        """The slope of each warped coordinate in its own strength."""
        ahead, behind = (own(points) for own in self._neighbours)
        return (ahead - behind)[:, : len(self.strengths)] / (2 * _STEP)

    def log_slopes_by_strength(self, points: Array) -> Array:
        ahead, behind = (own.slopes(points) for own in self._neighbours)
        return np.log(ahead / behind) / (2 * _STEP)

    @property
    def _neighbours(self) -> list["Warp"]:
        return [replace(self, strengths=self.strengths + h) for h in (_STEP, -_STEP)]

    @property
    def _span(self) -> Array:
        return np.where(self.high > self.low, self.high - self.low, 1.0)

    def _unit(self, points: Array) -> Array:
        own = points[:, : len(self.strengths)]
        return np.where(self.strengths < 0, self.high - own, own - self.low) / self._span
