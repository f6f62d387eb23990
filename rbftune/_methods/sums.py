"""Sums of kernels at new points by the compiled loops, and when those pay."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._core import Covariance
from rbftune._core.derivatives import Derivatives
from rbftune._loops import CAN_COMPILE

# Entries, for the model of a small problem and of a large one. On the first, numpy takes as long as
# numba takes to load.
COMPILED_FROM = 10**8, 10**7
_MOST_OUTPUTS = 32  # with more, BLAS weighs the entries faster


def is_worth_compiling(covariance: Covariance, entries: float, of_large: bool) -> bool:
    return CAN_COMPILE and entries >= COMPILED_FROM[of_large] and covariance.compiles


def can_sum(order: int, outputs: int) -> bool:
    return order < 2 and outputs <= _MOST_OUTPUTS


def kernel_sums(
    covariance: Covariance,
    points: Array,
    centres: Array,
    coefficients: Array,
    order: int,
    starts: tuple[Index, Index] | None = None,
) -> Derivatives:
    """`centres` are placed. With `starts`, each run of the points has its own run of them."""
    from rbftune._loops import pairs

    program, turn = covariance.program(centres.shape[1], order), np.eye(points.shape[1])
    sums = pairs.sums(program, covariance.place(points), centres, coefficients, starts)
    return [sums[0], *(np.tensordot(covariance.place(turn), sums[1:], 1) for _ in range(order))]
