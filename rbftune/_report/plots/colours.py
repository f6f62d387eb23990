"""A colour scale that suits some values."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.colors import FuncNorm, Normalize

from rbftune._base import Array

_CROWDED = 0.15  # of the range. Where the middle half of the values fills less, most look alike.
_SHARES = np.array([0, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 1])


class Scale(NamedTuple):
    norm: Normalize
    ticks: list[float] | None = None


def scale_for(values: Array) -> Scale:
    """Even, or for skewed and long-tailed values straight between round quantiles."""
    quantiles = np.quantile(values, _SHARES)
    (low, high), (lower, middle, upper) = quantiles[[0, -1]], quantiles[3:6]
    if high - low <= 1e-12 * abs(high):
        return Scale(Normalize(low - (slack := abs(high) / 10 or 1.0), high + slack))
    leaning = min(middle - low, high - middle) < _CROWDED * (high - low)
    if not (leaning or upper - lower < _CROWDED * (high - low)) or len(set(quantiles)) < 4:
        return Scale(Normalize(low, high))
    for end, inner in (quantiles[[0, 1]], quantiles[[-1, -2]]):
        if abs(end - inner) > (high - low) / 2:  # a few values, such as a plume, have most of it
            quantiles = np.r_[quantiles, inner + (end - inner) * np.array([0.1, 0.25, 0.5])]
    distinct = np.unique(quantiles)
    steps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    gaps = np.minimum(steps[:-1], steps[1:])
    digits = np.ceil(-np.log10(gaps / 2)).astype(int).tolist()
    knots = np.array([round(own, k) for own, k in zip(distinct.tolist(), digits, strict=True)])
    places = np.linspace(0, 1, len(knots))
    wide = np.r_[knots[0] - 1e6 * (high - low), knots, knots[-1] + 1e6 * (high - low)]
    far = np.r_[-1e6, places, 1e6]
    ways = partial(_between, wide, far), partial(_between, far, wide)
    return Scale(FuncNorm(ways, knots[0], knots[-1]), knots.tolist())


def _between(knots: Array, places: Array, values: Array) -> Array:
    """Blank cells stay masked."""
    return np.ma.array(np.interp(values, knots, places), mask=np.ma.getmask(values))
