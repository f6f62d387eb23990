"""What a solution may know beyond its public methods, and the answer of one that does not.

A class registers the ones that it can do better. They are not methods of `Solution`, where each
new name would be public for good, and might hide one of a plugin's.
"""

from functools import singledispatch

import numpy as np

from rbftune._base import Array
from rbftune._core.folds import Folds
from rbftune._core.solution import Solution


@singledispatch
def tail_weights(solution: Solution) -> Array:
    """The tail's coefficients in its orthonormal basis: it fits what the kernels leave."""
    system = solution.system
    if not system.tail.size:
        return np.zeros((0, system.y.shape[1]))
    return system.tail.T @ (system.y - system.matmul(solution.coefficients))


@singledispatch
def holdout_variances(solution: Solution, folds: Folds) -> Array | None:
    """The kriging variance of each scored error, noise included: diag(M[v, v]⁻¹)."""
    return None


@singledispatch
def error_adjoint(solution: Solution, folds: Folds, slope: Array) -> Array | None:
    """The lower triangle of G = ∂loss/∂K, given ∂loss/∂e at the scored entries."""
    return None


@singledispatch
def lower_inverse(solution: Solution) -> Array | None:
    """The lower triangle of M, as a new array. It is the gradient of log det in K."""
    return None
