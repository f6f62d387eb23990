"""A factor for each axis, by which one ε stands for a fixed ratio between the axes."""

from dataclasses import dataclass

import numpy as np

from rbftune._base import Array, Epsilon, Mask, extent
from rbftune._data.oddities import find_strays

_OFF = 1e-100  # the ε of a constant column. An ε must be positive, and this one has no effect.


@dataclass(frozen=True)
class Units:
    factors: Array

    @classmethod
    def standard(cls, points: Array) -> "Units":
        """Factors, with a geometric mean of one, that give the axes equal spread."""
        spread = np.array([np.delete(column, find_strays(column)[0]).std() for column in points.T])
        live, factors = (spread > 0) & (extent(points) > 0), np.full(len(spread), _OFF)
        factors[live] = np.exp(np.log(spread[live]).mean()) / spread[live] if live.any() else 1
        return cls(factors)

    def as_given(self) -> "Units":
        """The user's own units on the same axes."""
        return Units(np.where(self.live, 1.0, _OFF))

    @property
    def live(self) -> Mask:
        """Which axes count."""
        return self.factors != _OFF

    @property
    def axes(self) -> int:
        return int(self.live.sum())

    @property
    def ratio(self) -> float:
        return float(self.factors[self.live].max() / self.factors[self.live].min())


def is_off(epsilon: Epsilon, axis: int) -> bool:
    return bool(np.ndim(epsilon) and np.abs(np.asarray(epsilon)[..., axis]).max() <= _OFF)
