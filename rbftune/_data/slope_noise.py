"""The slopes' own λ for each coordinate, as a function of the searched numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rbftune._base import Array, extent
from rbftune._data.dataset import Dataset
from rbftune._parts.part import Parameter


def mean_squares(data: Dataset) -> Array:
    """Of the slopes along each coordinate, over the values' variance. Zero where there are none."""
    assert data.slopes is not None
    slopes, count, spread = data.slopes, data.space.axes, data.y.var(axis=0)
    squares = np.mean(slopes.values**2 / np.where(spread > 0, spread, np.inf), axis=1)
    counts = np.bincount(slopes.axes, None, count)
    return np.bincount(slopes.axes, squares, count) / np.maximum(counts, 1)


class SlopeNoise:
    """A tuned λ is in units of `mean_squares`."""

    def __init__(self, data: Dataset, given: Any) -> None:
        self.parameters: tuple[Parameter, ...] = ()
        self._given, self.count = None if data.slopes is None else given, data.space.axes
        if data.slopes is None or not isinstance(given, str):
            return
        spans = extent(data.X)[data.space.columns.axes]
        self._units = mean_squares(data) + 1e-8 / np.where(spans > 0, spans, 1) ** 2
        self._axes = np.unique(data.slopes.axes)
        keys = [data.axis_key(k + data.space.lonlat) for k in self._axes.tolist()]
        names = [f"gradient_lam_{key}" for key in keys] if given == "axes" else ["gradient_lam"]
        self.parameters = tuple(Parameter(name, 1e-6, 1, limits=(1e-20, 1e6)) for name in names)

    def bind(self, values: Sequence[float]) -> Array | None:
        if not self.parameters:
            return None if self._given is None else np.zeros(self.count) + self._given
        shares = np.full(self.count, max(values))
        shares[self._axes] = values
        return shares * self._units

    def nearest(self, lam: Array) -> list[float]:
        """The values that come closest to a λ for each coordinate."""
        if not self.parameters:
            return []
        return self._each(np.maximum(lam / self._units, 1e-20), np.median)

    def gradient(self, by_log: Array) -> list[float]:
        """From a gradient in the logarithm of each coordinate's λ."""
        return self._each(by_log, np.sum) if self.parameters else []

    def _each(self, numbers: Array, combine: Any) -> list[float]:
        own = numbers[self._axes]
        return own.tolist() if len(self.parameters) > 1 else [float(combine(own))]
