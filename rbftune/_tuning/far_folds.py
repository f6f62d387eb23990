"""Folds that mimic predictions between a design's levels, and past the edge of the data."""

from collections.abc import Sequence

import numpy as np

from rbftune._base import Epsilon
from rbftune._core import Fold, Folds, Nodes, stretch
from rbftune._data.levels import Levels
from rbftune._methods.candidate import Sample

_OUTER = 0.2  # the share of the rows at each end of an axis
_OUTER_AXES = 4


def across_levels(columns: Sequence[Levels], sample: Sample) -> Sample:
    """The same rows, with folds that leave out whole levels. There may be none."""
    nodes, scored = sample.nodes, np.unique(sample.folds.tested)
    return _sound(
        nodes, [fold for levels in columns for fold in levels.folds(nodes.points, scored)]
    )


def outermost(nodes: Nodes, metric: Epsilon) -> Sample:
    """With a fold at each end of the axes that are longest in this metric. There may be none."""
    lengths = np.linalg.norm(stretch(np.diag(nodes.positions.std(axis=0)), metric), axis=1)
    axes = nodes.positions.T[np.argsort(-np.log(lengths + 1e-300).round(6), kind="stable")]
    ends = (
        x > np.quantile(x, 1 - _OUTER, method="lower")
        for own in axes[:_OUTER_AXES]
        for x in (own, -own)
    )
    return _sound(nodes, [Fold(np.flatnonzero(end)) for end in ends])


def _sound(nodes: Nodes, some: list[Fold]) -> Sample:
    folds = Folds.of(some)
    return Sample(nodes, folds.only(~np.isin(folds.fold, nodes.tail.weak_folds(folds))))
