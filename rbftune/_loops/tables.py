"""A function of t ≥ 0 as polynomials on pieces, for one that is no elementary formula.

Each doubling of t has four pieces. So a cusp at zero is smooth on every piece, and a number's
leading bits say which piece it is in.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from rbftune._base import Array

TERMS = 14
LEAST, MOST = 2.0**-80, 2.0**48  # below, the function is as at zero; above, as there
PIECES = 4 * 128
_ACCURACY = 1e-12


def tabulate(function: Callable[[Array], Array]) -> tuple[Array, bool]:
    """Rising powers of x ∈ [−1, 1] for zero and then each piece, and whether they are accurate.

    They are not where the function is not finite.
    """
    octaves, quarters = np.divmod(np.arange(PIECES)[:, None], 4)
    x = chebyshev.chebpts1(TERMS)
    values = function(LEAST * 2.0**octaves * (1 + (quarters + (1 + x) / 2) / 4))
    middles = values[:, [TERMS // 2]]  # taken out, so that the transform rounds less
    series = (values - middles) @ chebyshev.chebvander(x, TERMS - 1) * (2 / TERMS)
    series[:, 0] /= 2

    table = np.zeros((PIECES + 1, TERMS))
    for k, column in enumerate(series.T):
        table[1:, : k + 1] += np.outer(column, chebyshev.cheb2poly(np.eye(k + 1)[k]))
    table[:, 0] += np.r_[function(np.zeros(1)), middles[:, 0]]
    sizes = np.maximum.accumulate(np.abs(values).max(axis=1))
    return table, bool((np.abs(series[:, -1]) <= _ACCURACY * sizes).all())
