"""Folds that mimic predictions away from the rows: across gaps, between levels and past the edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Epsilon
from rbftune._core import Fold, Folds, Nodes
from rbftune._covariances.stretched import stretch
from rbftune._data.levels import Levels
from rbftune._methods.base import Method
from rbftune._methods.candidate import Candidate, Sample
from rbftune._methods.surface import Surface

_FOLDS = 600
_OFFSET = 3.0  # from a point to its row, in radii: near enough to be as rough, and clear of the gap
_WIDER = 1.0
_OUTER = 0.2  # the share of the rows at each end of an axis
_OUTER_AXES = 4


class Matched(NamedTuple):
    """Some points, the kriging variances there, and the z-scores of folds like them."""

    points: Array
    variances: Array
    z: Array  # (points, outputs)


def across_gaps(
    method: Method, candidate: Candidate, surface: Surface, targets: Array
) -> Matched | None:
    """After Milà and others (2022). `None` if no fold could be solved.

    Each point is paired with a row some way off, which is predicted without the rows that lie as
    near to it as the data do to the point.
    """
    points, metric, rng = (
        surface.nodes.positions,
        surface.covariance.epsilon,
        np.random.default_rng(0),
    )
    whole = targets[np.resize(rng.permutation(len(targets)), _FOLDS)]
    targets = whole[:, : points.shape[1]]
    tree = KDTree(stretch(points, metric), balanced_tree=False, compact_nodes=False)
    radii, nearest = tree.query(stretch(targets, metric))
    # Towards a random row, which works in any metric and stays among the data.
    others = method.data.positions[np.resize(method.data.shuffled(), _FOLDS)] - targets
    reach = _OFFSET * radii + tree.query(tree.data[nearest], k=[min(30, tree.n)])[0][:, 0]
    way = np.linalg.norm(stretch(others, metric), axis=1)
    share = np.minimum(rng.uniform(0.3, 1, _FOLDS) * reach / np.maximum(way, 1e-300), 1)
    samples, served = method.across_gaps(metric, targets + share[:, None] * others, _WIDER * radii)
    if not samples:
        return None
    errors, variances = candidate.probe(samples)
    z = errors / np.sqrt(variances)[:, None]
    if not (solved := np.isfinite(z).all(axis=1)).any():
        return None
    whole = whole[served[solved]]
    return Matched(whole, surface.variances(whole) + surface.ridge, z[solved])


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
