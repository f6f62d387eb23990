"""The factor on the variance between a design's levels, from whole levels that are left out."""

from collections.abc import Sequence

import numpy as np

from rbftune._base import Array
from rbftune._core import Folds
from rbftune._data.levels import Levels
from rbftune._methods.base import Method
from rbftune._methods.candidate import Candidate, Sample
from rbftune._methods.surface import Surface
from rbftune._model.calibration import Between
from rbftune._tuning.far_folds import across_levels

FEW_LEVELS = 2.0  # on a variance that rests on a few levels, as Student's t would have it
_FELT = 4.0  # how much larger a variance must be between levels for a model to carry that
_SHRINKS = 1 / 3  # the least share of a left-out level's error that is expected between levels
_BRIDGE = 1 / 6  # the mean variance of a random walk between two values that lie one apart
_MOVED = 100
_SAMPLES = 8  # patches, each with many levels to leave out


def between_levels(
    columns: Sequence[Levels],
    method: Method,
    candidate: Candidate,
    surface: Surface,
    overall: Array,
) -> tuple[Between, ...]:
    """For the columns whose gaps the `overall` factor would understate."""
    errors, variances, column = _left_out(columns, method, candidate)
    rows, found = method.data.points[np.resize(method.data.shuffled(), _MOVED)], []
    moves, everywhere = [_moved(rows, levels) for levels in columns], rows.copy()
    for levels, (moved, _, _) in zip(columns, moves, strict=True):
        everywhere[:, levels.axis] = moved[:, levels.axis]
    *each, joint = (
        surface.variances(points).mean() + surface.ridge + 1e-300
        for points in (*(move[0] for move in moves), everywhere)
    )
    for k, (levels, (_, below, above), wanted) in enumerate(zip(columns, moves, each, strict=True)):
        factor = np.zeros(len(overall))
        if (squares := np.square(errors[column == k])).size:
            # The variances say how errors shrink with the gap, but only within reason.
            factor = FEW_LEVELS * np.mean(squares / variances[column == k, None], axis=0)
            whole = squares.mean(axis=0) / wanted
            factor = np.clip(factor, _SHRINKS**2 * whole, FEW_LEVELS * whole)
        if len(levels.low) <= 3:  # these cannot show a curve, even where they lie on a line
            steps = surface.derivatives(above, 0)[0] - surface.derivatives(below, 0)[0]
            adding = max(sum(each) / joint, 1)  # the columns' curves add up, as noise does not
            factor = np.fmax(factor, _BRIDGE * adding * np.mean(steps**2, axis=0) / wanted)
        if (factor > _FELT * overall).any() and np.isfinite(factor).all():
            found.append(Between(levels, factor))
    return tuple(found)


def _left_out(
    columns: Sequence[Levels], method: Method, candidate: Candidate
) -> tuple[Array, Array, Array]:
    """The errors, their variances, and the column whose level was left out."""
    probed, column = [], []
    for sample in method.samples(candidate.covariance.metric)[:_SAMPLES]:
        each = [across_levels([levels], sample).folds for levels in columns]
        if len(folds := Folds.of(fold for own in each for fold in own)):
            probed.append(Sample(sample.nodes, folds))
            column += [k for k, own in enumerate(each) for _ in own.tested]
    errors, variances = candidate.probe(probed) if probed else (np.zeros(0), np.zeros(0))
    return errors, variances, np.array(column)


def _moved(rows: Array, levels: Levels) -> tuple[Array, Array, Array]:
    """The rows in a gap beside their level, and at that gap's two ends."""
    rng, (moved, below, above) = np.random.default_rng(0), np.tile(rows, (3, 1, 1))
    gap = np.clip(levels.label(rows) - rng.integers(2, size=len(rows)), 0, len(levels.low) - 2)
    below[:, levels.axis], above[:, levels.axis] = levels.high[gap], levels.low[gap + 1]
    moved[:, levels.axis] = rng.uniform(levels.high[gap], levels.low[gap + 1])
    return moved, below, above
