"""The polynomial tail: monomials on centred, scaled points, and an orthonormal basis of them."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from rbftune._base.bounds import bounds
from rbftune._base.types import Array, Index
from rbftune._core.folds import Folds

# Points this close to a line or plane, relative to their extent, are taken to lie on it.
_RANK_TOLERANCE = 1e-8
_LEAST_SHARE_LEFT = 1e-11


@cache
def _terms(dim: int, degree: int) -> list[list[int]]:
    """Each monomial as the axes that it multiplies."""
    return [
        list(axes)
        for power in range(degree + 1)
        for axes in combinations_with_replacement(range(dim), power)
    ]


@dataclass(frozen=True)
class Monomials:
    """The monomials up to `degree` in (x − centre) / scale."""

    degree: int
    centre: Array
    scale: Array

    def __call__(self, points: Array) -> Array:
        if self.degree < 1:
            return np.ones((len(points), self.degree + 1))
        unit = (points - self.centre) / self.scale
        terms = _terms(points.shape[1], self.degree)
        return np.column_stack([unit[:, axes].prod(axis=1) for axes in terms])

    def slopes(self, points: Array) -> Array:
        """Derivatives, shaped (points, axes, monomials)."""
        unit, terms = (points - self.centre) / self.scale, _terms(points.shape[1], self.degree)
        slopes = np.zeros((*points.shape, len(terms)))
        for column, axes in enumerate(terms):
            for place, axis in enumerate(axes):
                others = axes[:place] + axes[place + 1 :]
                slopes[:, axis, column] += unit[:, others].prod(axis=1) / self.scale[axis]
        return slopes


class Tail:
    """The polynomials at some points, cut to their rank: `basis = monomials(points) @ change`."""

    def __init__(self, points: Array, degree: int) -> None:
        n, dim = points.shape
        if degree < 1:
            self.monomials = Monomials(degree, np.zeros(dim), np.ones(dim))
            self.change: Array = np.full((degree + 1, degree + 1), n**-0.5)
            self.basis: Array = np.full((n, degree + 1), n**-0.5)
            return
        low, high = bounds(points)
        scale = np.where(high > low, (high - low) / 2, 1.0)
        self.monomials = Monomials(degree, (low + high) / 2, scale)
        left, sizes, right = np.linalg.svd(self.monomials(points), full_matrices=False)
        kept = sizes > _RANK_TOLERANCE * sizes[0]
        self.basis, self.change = np.asfortranarray(left[:, kept]), right[kept].T / sizes[kept]

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    def weak_folds(self, folds: Folds) -> Index:
        """The folds without which no row is left, or too few to determine the polynomials."""
        weak = folds.sizes >= len(self.basis)
        if self.monomials.degree > 0:
            for entries in folds.batches(self.rank**2):
                removed = self.basis[folds.row[entries]]
                # Leverages bound the share of a polynomial that a fold takes away.
                suspects = np.flatnonzero(np.square(removed).sum(axis=(1, 2)) > 0.5)
                if len(suspects):
                    share = np.linalg.svd(removed[suspects], compute_uv=False)[:, 0] ** 2
                    weak[folds.fold[entries[suspects, 0]]] |= share > 1 - _LEAST_SHARE_LEFT
        return np.flatnonzero(weak)
