"""Sums of kernels at new points, and their derivatives."""

from itertools import pairwise

import numpy as np

from rbftune._base import Array, Index, chunks
from rbftune._core import TILE, Covariance
from rbftune._core.derivatives import Derivatives

COMPILED_FROM = 10**7  # entries, which take numpy a fair share of the time that numba takes to load
_MOST_OUTPUTS = 32  # with more, BLAS weighs the entries faster


def kernel_sums(
    covariance: Covariance,
    points: Array,
    centres: Array,
    coefficients: Array,
    order: int,
    large: bool,
    starts: tuple[Index, Index] | None = None,
) -> Derivatives:
    """`centres` are placed. With `starts`, each run of the points has its own run of them."""
    dim, outputs = points.shape[1], coefficients.shape[1]
    if large and covariance.compiles and order < 2 and outputs <= _MOST_OUTPUTS:
        from rbftune._loops import pairs

        program, placed = covariance.program(centres.shape[1], order), covariance.place(points)
        sums = pairs.sums(program, placed, centres, coefficients, starts)
        slopes = [np.tensordot(covariance.place(np.eye(dim)), sums[1:], 1) for _ in range(order)]
        return [sums[0], *slopes]

    found = [np.empty((*[dim] * k, len(points), outputs)) for k in range(order + 1)]
    runs = map(pairwise, starts or ((0, len(points)), (0, len(centres))))
    for (first, last), (start, stop) in zip(*runs, strict=True):
        for some in chunks(last - first, rows_at_once(stop - start, dim, order)):
            rows = slice(first + some.start, min(first + some.stop, last))
            kernels = covariance.derivatives(points[rows], centres[start:stop], order)
            for total, each in zip(found, kernels, strict=True):
                total[..., rows, :] = each @ coefficients[start:stop]
    return found


def rows_at_once(centres: int, dim: int, order: int) -> int:
    return TILE // max(centres * (dim if order > 1 else 1), 1)
