"""Which of many outputs can share a model: those that one plain model explains about best."""

from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import Array, Mask, linalg
from rbftune._data.dataset import Dataset
from rbftune._tuning.plain import Sweep, covariances, ridges_for, scaled_nodes
from rbftune._tuning.prepare import Places, Problem
from rbftune.kernels import MaternC0, MaternC4

_ROWS = 200
_STRETCH = 4.0
_MOST_STRETCHED = 12  # axes


def split_unlike(problem: Problem, places: Places) -> list[Places]:
    """Again and again, the plain model that serves most of the outputs left takes them."""
    if len(places) == 1:
        return [places]
    y = problem.given.y
    filled = replace(problem.given, y=np.where(np.isnan(y), np.nanmedian(y, axis=0), y))
    data = filled.dataset(places)
    costs = _plain_costs(data, ~problem.ordinary[data.first][:, places])
    serves, left, sets = costs <= costs.min(axis=0) + thresholds.SERVES, np.array(places), []
    while left.size:
        served = serves[serves.sum(axis=1).argmax()]
        sets.append(tuple(left[served].tolist()))
        serves, left = serves[:, ~served], left[~served]
    return sets


def _plain_costs(data: Dataset, out: Mask) -> Array:
    """(models, outputs), in nats for each row."""
    order = data.shuffled()
    rows = order[np.argsort(out[order].sum(axis=1), kind="stable")][:_ROWS]
    nodes, out, found = scaled_nodes(data).take(rows), out[rows], []
    out &= np.count_nonzero(~out, axis=0) > 2  # too few are left to tell anything by
    y = np.where(out, 0, nodes.y)  # which is the median
    views = [nodes]
    for axis in range(data.space.dim if 1 < data.space.axes <= _MOST_STRETCHED else 0):
        stretch = np.where(np.arange(nodes.points.shape[1]) == axis, _STRETCH, 1)
        views.append(replace(nodes, points=nodes.points * stretch))
    with linalg.solving(0):
        for view in views:
            for kernel in (MaternC0(), MaternC4()):
                for covariance in covariances(kernel, view, data.space, 2):
                    found.append(Sweep(view, covariance, ridges_for(view)).costs(y, out))
    return np.vstack(found) / np.count_nonzero(~out, axis=0)
