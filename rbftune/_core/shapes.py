"""What candidates of nearly one shape share.

The shape is rounded, not taken from an earlier candidate, so a score depends on nothing but the
candidate's values, and is smooth in them except where the rounding changes.
"""

from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np

from rbftune._base import Array, Epsilon, linalg
from rbftune._core.nodes import Nodes, Source

T = TypeVar("T")

_KEPT = 3  # a descent steps back and forth between a few shapes
_UNFELT = 1e-100


def cached_by_shape(nodes: Nodes, epsilon: Epsilon, key: Hashable, make: Callable[[Array], T]) -> T:
    source, metric = nodes.source or Source(nodes), _rounded(epsilon, nodes.trend.dim)
    recent = source.nodes.cached((cached_by_shape, key), dict)
    if (shape := (metric.tobytes(), source.strengths)) not in recent:
        points = source.warp(source.nodes.points)
        positions, rest = np.hsplit(points, [len(metric)])
        # Labels and drift tell apart the rows at one place, and change no distance.
        recent[shape] = make(np.hstack([np.einsum("nj,ij->ni", positions, metric), rest * _UNFELT]))
    recent[shape] = recent.pop(shape)
    if len(recent) > _KEPT:
        del recent[next(iter(recent))]
    return recent[shape]


def _rounded(epsilon: Epsilon, dim: int) -> Array:
    """ε as U·diag(s), with halves in the unit triangle U, and powers of two up to 1 in s."""
    if np.ndim(epsilon) < 2:
        scales, unit = np.broadcast_to(epsilon, dim), np.eye(dim)
    else:
        upper = linalg.qr(np.asarray(epsilon))[1]
        scales = np.abs(upper.diagonal())
        unit = np.round(2 * upper * np.sign(upper.diagonal())[:, None] / scales) / 2
    return unit * 2 ** np.round(np.log2(scales / scales.max())) + 0.0  # no negative zeros
