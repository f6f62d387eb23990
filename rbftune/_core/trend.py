"""The trend: its terms, their values on scaled points, and an orthonormal basis of those."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, permutations

import numpy as np

from rbftune._base import Array, Index, bounds, linalg
from rbftune._core.folds import Folds

# Points this close to a line or plane, relative to their extent, are taken to lie on it.
RANK_TOLERANCE = 1e-8
LEAST_SHARE_LEFT = 1e-11


@dataclass(frozen=True)
class Trend:
    """The polynomials up to `degree` in the first `dim` columns, and the last `drift` columns.

    A degree of −1 is no trend.
    """

    degree: int
    dim: int
    drift: int = 0

    @cached_property
    def terms(self) -> list[list[int]]:
        """Each monomial as the axes that it multiplies."""
        powers = (combinations_with_replacement(range(self.dim), k) for k in range(self.degree + 1))
        drifts = [[axis] for axis in range(-self.drift, 0)]
        return [list(axes) for power in powers for axes in power] + drifts


@dataclass(frozen=True)
class Monomials:
    """A trend's terms in (x − centre) / scale. Each point may have its own two."""

    trend: Trend
    centre: Array
    scale: Array

    def __call__(self, points: Array) -> Array:
        if len(terms := self.trend.terms) < 2:
            return np.ones((len(points), len(terms)))
        unit = (points - self.centre) / self.scale
        return np.column_stack([unit[:, axes].prod(axis=1) for axes in terms])

    def derivative(self, points: Array, order: int) -> Array:
        """(points, terms), after one leading axis for each order."""
        if not order:
            return self(points)
        unit, terms = (points - self.centre) / self.scale, self.trend.terms
        found = np.zeros((*[points.shape[1]] * order, len(points), len(terms)))
        for column, axes in enumerate(terms):
            for places in permutations(range(len(axes)), order):
                along = [axes[place] for place in places]
                rest = [axis for place, axis in enumerate(axes) if place not in places]
                found[tuple(along)][:, column] += unit[:, rest].prod(axis=1) / self.scale[
                    ..., along
                ].prod(axis=-1)
        return found


class Tail:
    """A trend at some points, cut to its rank: `basis = monomials(points) @ change`."""

    def __init__(self, points: Array, trend: Trend) -> None:
        n, dim = points.shape
        if (q := len(trend.terms)) < 2:
            self.monomials = Monomials(trend, np.zeros(dim), np.ones(dim))
            self.change: Array = np.full((q, q), n**-0.5)
            self.basis: Array = np.full((n, q), n**-0.5)
            return
        low, high = bounds(points)
        scale = np.where(high > low, (high - low) / 2, 1.0)
        self.monomials = Monomials(trend, (low + high) / 2, scale)
        self._span(self.monomials(points))

    def through(self, terms: Array) -> "Tail":
        """The same monomials, as other rows see them: `terms` has their values or slopes."""
        (other := copy(self))._span(terms)  # noqa: SLF001
        return other

    def _span(self, terms: Array) -> None:
        left, sizes, right = linalg.svd(terms, full_matrices=False)
        kept = sizes > RANK_TOLERANCE * sizes[:1]
        self.basis, self.change = np.asfortranarray(left[:, kept]), right[kept].T / sizes[kept]

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def log_volume(self) -> float:
        """Of the terms' columns, by which a restricted likelihood depends on the rows' scales."""
        return -float(np.log(np.linalg.norm(self.change, axis=0)).sum())

    @property
    def width(self) -> float:
        """The least singular value of the terms that are kept, over the greatest."""
        inverses = np.linalg.norm(self.change, axis=0)
        return float(inverses.min() / inverses.max())

    def weak_folds(self, folds: Folds) -> Index:
        """The folds without which no row is left, or too few to determine the polynomials."""
        weak = folds.sizes >= len(self.basis)
        if len(self.change) > 1:
            for entries in folds.batches(self.rank**2):
                removed = self.basis[folds.row[entries]]
                # Leverages bound the share of a polynomial that a fold takes away.
                suspects = np.flatnonzero(np.square(removed).sum(axis=(1, 2)) > 0.5)
                if len(suspects):
                    share = linalg.svd(removed[suspects], compute_uv=False)[:, 0] ** 2
                    weak[folds.fold[entries[suspects, 0]]] |= share > 1 - LEAST_SHARE_LEFT
        return np.flatnonzero(weak)
