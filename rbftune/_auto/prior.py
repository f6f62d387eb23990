"""A weak prior on ε, which makes every axis's own length scale earn its place."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rbftune._auto.thresholds import FLAT_COST, FLATTEST, FREEDOM, MAP_SPREAD, TABLE_SPREAD
from rbftune._base import Array
from rbftune._covariances.shape import Shape


@dataclass(frozen=True)
class ShapePrior:
    """Shrinks a shape towards one ε in `units`, and keeps it from the ill-conditioned flat limit.

    `weight` is how often the samples count each row, so that overlap does not drown the prior.
    """

    shape: Shape
    units: Array
    extent: Array
    has_shape: bool
    weight: float

    def __call__(self, values: Sequence[float]) -> tuple[float, Array]:
        axes, given = list(self.shape.axes), np.asarray(values)[: len(self.shape.parameters)]
        scales, shears = np.split(given, [len(axes) or 1])
        cost, pull = 0.0, np.zeros(len(given))
        if self.has_shape:
            spans = self.extent[axes] if axes else np.linalg.norm(self.extent * self.shape.base)
            shares = np.square(scales * spans)
            excess = max(0.0, float(np.log(FLATTEST) - np.log(shares.sum()) / 2))
            cost += FLAT_COST * excess**2
            pull[: len(scales)] -= 2 * FLAT_COST * excess * shares / shares.sum()
        if axes:
            logs = np.log(scales / self.units[axes])
            if not self.has_shape:  # the first axis is pinned at ε = 1
                logs = np.r_[logs, -np.log(self.units[np.argmax(self.shape.base)])]
            more, by_log, by_shear = _shrinkage(logs - logs.mean(), shears)
            cost += more
            pull += np.r_[(by_log - by_log.mean())[: len(scales)], by_shear]
        return self.weight * cost, self.weight * pull


def _shrinkage(logs: Array, shears: Array) -> tuple[float, Array, Array]:
    """The cost of centred log scales and shears, and its gradients."""
    if len(logs) == 2 or len(shears):
        # One joint term, which for a mild ellipse does not depend on its direction.
        size = 2 * logs @ logs + shears @ shears
        power = (FREEDOM + len(logs) - 1 + len(shears)) / 2
        width = FREEDOM * MAP_SPREAD**2
        slope = power / (width + size)
        return float(power * np.log1p(size / width)), 4 * slope * logs, 2 * slope * shears
    power, width = (FREEDOM + 1) / 2, FREEDOM * TABLE_SPREAD**2
    cost = power * np.log1p(2 * logs**2 / width).sum()
    return float(cost), 4 * power * logs / (width + 2 * logs**2), shears
