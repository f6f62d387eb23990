"""Where a curve over one parameter may hide a deeper dip than the one that was found."""

from collections.abc import Callable, Mapping

import numpy as np

from rbftune.parts import Array
from rbftune.searches._base import Objective

_LOOKS = 4  # while the curve shows one dip
_MOST_LOOKS = 24
_STEEPER = 2.5  # how much steeper the curve may be inside a gap than around it
# Heights are logarithms of an error over the least one.
_WORTH = 0.15
_BUMP = 0.01


def look_for_dips(
    objective: Objective,
    score_at: Callable[[float], float],
    curve: Mapping[float, float],
    narrow: float,
) -> None:
    """Halve the gaps that could hold a clearly better score. `score_at` adds to `curve`.

    A `narrow` gap is left alone.
    """
    first = min(curve.values())
    for look in range(_MOST_LOOKS):
        positions, scores = np.array(sorted(curve.items())).T
        heights = objective.log_ratios(scores, scores.min())
        if look >= _LOOKS and scores.min() == first and not _has_bump(heights):
            return
        floors = np.where(np.diff(positions) > narrow, _floors(positions, heights, narrow), np.inf)
        if not floors[gap := int(floors.argmin())] < -_WORTH:
            return
        score_at(float(positions[gap : gap + 2].mean()))


def _has_bump(heights: Array) -> bool:
    solved = heights[np.isfinite(heights)]
    left, right = np.minimum.accumulate(solved), np.minimum.accumulate(solved[::-1])[::-1]
    return bool((solved - np.maximum(left, right) > _BUMP).any())


def _floors(positions: Array, heights: Array, narrow: float) -> Array:
    """How low each gap could go, by Piyavskii's bound with the slopes in and beside it."""
    widths, ends = np.diff(positions), np.array([heights[:-1], heights[1:]])
    ends = np.where(np.isfinite(ends), ends, ends[::-1])  # an unsolvable end tells nothing
    rises = np.ptp(np.where(np.isfinite(ends), ends, 0), axis=0)
    slopes = np.pad(rises / np.maximum(widths, narrow), 1)
    steepest = np.max([slopes[:-2], slopes[1:-1], slopes[2:]], axis=0)
    return ends.mean(axis=0) - _STEEPER * steepest * widths / 2
