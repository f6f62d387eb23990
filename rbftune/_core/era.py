"""The extended Rippa algorithm (ERA): the errors of refits, without refitting.

Let M = K⁻¹ and c = M y. A fit made without the rows v misses them by the e_v that solves

    M[v, v] e_v = c_v.

For a single row this is Rippa's formula, e_i = c_i / M_ii. Ling and Marchetti (2022) put a sketch
in place of M: that is SERA, their Algorithm 1, in `inverses/_sera.py`.
"""

from typing import Protocol

import numpy as np

from rbftune._base import Array, Index, linalg
from rbftune._core.folds import Folds


class Blocks(Protocol):
    """What ERA needs of M, which is never formed."""

    def diagonal(self) -> Array: ...
    def blocks(self, rows: Index) -> Array: ...


def era(M: Blocks, folds: Folds, c: Array, n: int) -> Array:
    """e_v for one fold after another. `c` holds each c_v in the same order, and M is n × n."""
    if folds.is_leave_one_out:
        return c / M.diagonal()[: len(c), None]
    e = np.empty_like(c)
    for v in folds.batches(n):  # a stack of folds of one size
        e[v] = linalg.solve_each(M.blocks(folds.row[v]), c[v])
    return e
