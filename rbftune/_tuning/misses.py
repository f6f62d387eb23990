"""How far a model misses each row of some blocks, with the rows that stand out taken out in turn.

In a block, the standardised leave-one-out error is z_i = c_i/√M_ii, and taking a row out is a
rank-one update of M and c.
"""

from functools import partial
from itertools import compress
from typing import NamedTuple

import numpy as np

from rbftune._base import Array, Index, Mask, Work, linalg
from rbftune._core import Covariance, Nodes, System, variance_factor
from rbftune._core.pieces import Pieces, Solutions, in_stacks

_CANDIDATE = 3.0  # robust standard deviations, from which a row is taken out for a closer look
_LONE = 1e-9  # of a usual M_ii, under which a row alone decides a term of the tail


class Misses(NamedTuple):
    """Each row's error and z-score when it and the rows `out` are left out."""

    out: Mask
    errors: Array
    z: Array


def misses_of(
    nodes: Nodes,
    blocks: list[Index],
    covariance: Covariance,
    ridge: float,
    least: Array,
    work: Work,
) -> Misses:
    """Shaped like y. No row is taken out for an error under its output's `least`."""
    found = Misses(np.zeros(nodes.y.shape, dtype=bool), *np.zeros((2, *nodes.y.shape)))
    if nodes.is_large:
        sizes = np.array([*map(len, blocks)])
        stacks = [(blocks[some], sizes[some]) for some in in_stacks(sizes)]
        tasks = ((Pieces.of(nodes, np.concatenate(own), counts),) for own, counts in stacks)
        looks, blocks = (
            work.map(partial(_first_look, covariance, ridge, least), tasks, threads=True),
            [],
        )
        for (own, _), (errors, z, done) in zip(stacks, looks, strict=True):
            rows = np.concatenate(own)
            found.errors[rows], found.z[rows] = errors, z
            blocks += compress(own, ~done)
    for rows in blocks:
        M = linalg.mirror(
            variance_factor(System(nodes.take(rows), covariance, ridge)).lower_inverse()
        )
        for k, y in enumerate(nodes.y[rows].T):
            for whole, part in zip(found, _take_out(M, y, least[k]), strict=True):
                whole[rows, k] = part
    return found


def _first_look(
    covariance: Covariance, ridge: float, least: Array, blocks: Pieces
) -> tuple[Array, Array, Mask]:
    """The errors and z-scores of many blocks at once, and which have no row to take out."""
    with np.errstate(all="ignore"):
        own = Solutions(blocks, covariance, ridge, floored=True).solved(judged=False)
        diagonal = own.diagonal[blocks.used][:, None]
        errors = blocks.flat(own.c) / diagonal
        free = diagonal[:, 0] > _LONE * blocks.spread(own.diagonal.max(axis=1))
        plain = free & (np.abs(errors) <= least).all(axis=1)
        done = own.sound & np.logical_and.reduceat(plain, blocks.starts[:-1])
        return errors, errors * np.sqrt(diagonal), done


def robust_spread(values: Array) -> float:
    """A standard deviation that outliers do not raise."""
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def _take_out(M: Array, y: Array, least: float) -> Misses:
    """Take out the largest |z| in turn, while it stands out and its error is over `least`."""
    c, diagonal, out = M @ y, M.diagonal().copy(), np.zeros(len(y), dtype=bool)
    lone, pulls = _LONE * np.median(diagonal), np.zeros((0, len(y)))
    while True:
        free = ~out & (diagonal > lone)  # another row fixes a drift by itself
        errors = np.where(free, c, 0) / np.where(free, diagonal, 1)
        z = errors * np.sqrt(np.abs(diagonal))
        row = int(np.abs(z).argmax())
        stands_out = abs(z[row]) > _CANDIDATE * robust_spread(z[~out]) and abs(errors[row]) > least
        if not stands_out or len(pulls) > len(y) / 3:
            break
        pull = (M[row] - pulls[:, row] @ pulls) / np.sqrt(diagonal[row])
        c, diagonal, out[row] = c - pull * z[row], diagonal - pull**2, True
        pulls = np.vstack([pulls, pull])
    if out.any():
        V = linalg.inverse(M[np.ix_(out, out)])
        errors[out] = V @ (M[out] @ y)
        z[out] = errors[out] / np.sqrt(np.abs(V.diagonal()))
    return Misses(out, errors, z)
