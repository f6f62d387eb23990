"""Products of one-dimensional kernels over the axes, for tables of unlike columns."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np
from scipy.spatial.distance import cdist

from rbftune.kernels._base import Kernel
from rbftune.kernels._radial import MaternC0, MaternC2, decay
from rbftune.parts import Array, chunks

# Up to this many axes, Π (1 + t_k) cannot make up for an exp(−Σ t_k) that `decay` took for zero.
_MOST_AXES = 100


def _by_axis(
    A: Array, B: Array, weighted: Array, rate: Callable[[Array], Array]
) -> Iterator[Array]:
    """The slopes, given weights ∘ K and −d log φ/dδ, which is odd in the difference δ."""
    for axis, column in enumerate(np.ascontiguousarray(B.T)):
        slope = rate(column - A[:, axis, None])
        slope *= weighted
        yield slope


def _matern_c2_product(sizes: list[Array]) -> Array:
    return reduce(lambda value, t: value * t + value, sizes, decay(reduce(np.add, sizes)))


class MaternC0Product(Kernel):
    """Π exp(−t_k) over the axes, with t_k = ε_k·|x_k − x′_k|."""

    name = "matern_c0_product"
    compiles_as = "formula"
    is_radial = False
    phi, dphi = MaternC0.phi, MaternC0.dphi

    def matrix(self, A: Array, B: Array) -> Array:
        return decay(cdist(A, B, "cityblock"))

    def matrix_gradient(self, A: Array, B: Array, weights: Array | float) -> Iterator[Array]:
        return _by_axis(A, B, self.matrix(A, B) * weights, np.sign)

    def of_gaps(self, gaps: Sequence[Array]) -> Iterator[Array]:
        yield (value := decay(reduce(np.add, map(np.abs, gaps))))
        yield from (-value * np.sign(gap) for gap in gaps)


class MaternC2Product(Kernel):
    """Π (1 + t_k) exp(−t_k) over the axes, with t_k = ε_k·|x_k − x′_k|."""

    name = "matern_c2_product"
    compiles_as = "formula"
    is_radial = False
    phi, dphi = MaternC2.phi, MaternC2.dphi

    def matrix(self, A: Array, B: Array) -> Array:
        if A.shape[1] > _MOST_AXES:  # in logarithms: slower, but neither factor leaves the range
            exponent = np.zeros((len(A), len(B)))
            for axis, column in enumerate(np.ascontiguousarray(B.T)):
                t = np.abs(A[:, axis, None] - column)
                exponent += t - np.log1p(t)
            return decay(exponent)
        product = decay(cdist(A, B, "cityblock"))
        factor = np.empty_like(product)
        for axis, column in enumerate(np.ascontiguousarray(B.T)):
            np.abs(np.subtract(A[:, axis, None], column, out=factor), out=factor)
            factor += 1
            product *= factor
        return product

    def matrix_gradient(self, A: Array, B: Array, weights: Array | float) -> Iterator[Array]:
        return _by_axis(A, B, self.matrix(A, B) * weights, lambda d: d / (1 + np.abs(d)))

    def of_gaps(self, gaps: Sequence[Array]) -> Iterator[Array]:
        groups = ([*map(np.abs, gaps[some])] for some in chunks(len(gaps), _MOST_AXES))
        yield (value := reduce(np.multiply, map(_matern_c2_product, groups)))
        yield from (-value * gap / (1 + np.abs(gap)) for gap in gaps)

    def matrix_hessian(self, A: Array, B: Array) -> Array:
        gaps = B.T[:, None] - A.T[:, :, None]
        rates = gaps / (1 + np.abs(gaps))
        found = rates * rates[:, None]
        found[np.diag_indices(len(gaps))] = 2 * np.abs(rates) - 1
        return found * self.matrix(A, B)
