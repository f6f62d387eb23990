"""Many small problems on one covariance, which the compiled loops solve in one go.

Each gives what `Tail`, `CholeskySolution` and `Kriging` would give for it alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rbftune._base import EPS, Array, Index, Mask, linalg
from rbftune._core.cholesky import condition_from, is_independent, is_summable
from rbftune._core.conditioning import Conditioning
from rbftune._core.covariance import Covariance, stretch
from rbftune._core.factors import Factors
from rbftune._core.nodes import Nodes
from rbftune._core.system import detrend
from rbftune._core.trend import RANK_TOLERANCE, Monomials
from rbftune._loops.layout import aligned, side_for

AT_ONCE = 2**20  # entries of a stack of matrices


class Tails(NamedTuple):
    """A term beyond a piece's rank is zero in `change` and Q."""

    centres: Array
    scales: Array
    change: Array
    Q: Array  # (pieces, terms, side)
    ranks: Index


def in_stacks(sizes: Index) -> list[slice]:
    """Runs of pieces that are few enough to solve together."""
    step = max(1, AT_ONCE // int(sizes.max()) ** 2)
    return [slice(start, start + step) for start in range(0, len(sizes), step)]


@dataclass(eq=False)
class Pieces(Nodes):
    """Piece k has the rows from starts[k] up to starts[k + 1]."""

    starts: Index = field(kw_only=True)

    @classmethod
    def of(cls, nodes: Nodes, rows: Index, sizes: Index) -> Self:
        own = nodes.points.take(rows, axis=0), nodes.y.take(rows, axis=0), nodes.noise[rows]
        return cls(*own, nodes.trend, starts=np.append(0, np.cumsum(sizes)))

    @classmethod
    def joined(cls, some: Sequence[Nodes]) -> Self:
        points, y, noise = map(
            np.concatenate, zip(*((n.points, n.y, n.noise) for n in some), strict=True)
        )
        return cls(points, y, noise, some[0].trend, starts=np.cumsum([0, *map(len, some)]))

    @cached_property
    def sizes(self) -> Index:
        return np.diff(self.starts).astype(np.intp)

    @cached_property
    def used(self) -> Mask:
        """(pieces, side)."""
        return np.arange(side_for(self.sizes.max())) < self.sizes[:, None]

    def padded(self, table: Array) -> Array:
        """(pieces, columns, side), from (rows, columns)."""
        stack = np.zeros((len(self.sizes), table.shape[1], self.used.shape[1]))
        for k, column in enumerate(table.T):
            stack[:, k][self.used] = column
        return stack

    def flat(self, stack: Array) -> Array:
        """The reverse."""
        return np.column_stack([column[self.used] for column in stack.swapaxes(0, 1)])

    def spread(self, each: Array | Index) -> Array:
        """From one entry for each piece to one for each row."""
        return np.repeat(each, self.sizes, axis=0)

    @cached_property
    def tails(self) -> Tails:
        shape, q = (len(self.sizes), self.points.shape[1]), len(self.trend.terms)
        if q < 2:
            change = np.ones((1, q, q)) * self.sizes[:, None, None] ** -0.5
            Q = change * self.used[:, None, :] if q else np.zeros((shape[0], 0, self.used.shape[1]))
            return Tails(np.zeros(shape), np.ones(shape), change, Q, np.full(shape[0], q))
        low, high = (
            end.reduceat(self.points, self.starts[:-1]) for end in (np.minimum, np.maximum)
        )
        centres, scales = (low + high) / 2, np.where(high > low, (high - low) / 2, 1.0)
        terms = Monomials(self.trend, self.spread(centres), self.spread(scales))(self.points)
        left, sizes, right = linalg.svd(self.padded(terms).swapaxes(1, 2), full_matrices=False)
        kept = sizes > RANK_TOLERANCE * sizes[:, :1]
        Q = np.ascontiguousarray(left.swapaxes(1, 2) * kept[:, :, None] * self.used[:, None, :])
        return Tails(
            centres,
            scales,
            right.swapaxes(1, 2) / np.where(kept, sizes, np.inf)[:, None],
            Q,
            kept.sum(1),
        )

    @cached_property
    def detrended(self) -> Array:
        return np.ascontiguousarray(
            detrend(self.tails.Q.swapaxes(1, 2), self.padded(self.y).swapaxes(1, 2)).swapaxes(1, 2)
        )

    @cached_property
    def freedom(self) -> Array:  # type: ignore[override]
        return self.spread(1 - self.tails.ranks / self.sizes)[:, None]

    def filled(self, covariance: Covariance, stack: Array | None = None) -> Array:
        """The upper triangle of each K."""
        placed, side = covariance.place(self.points), self.used.shape[1]
        stack = aligned(len(self.sizes), side, side) if stack is None else stack
        return covariance.fill(placed, placed, stack, (self.starts, self.starts), upper=True)

    def scales(self, covariance: Covariance, K: Array) -> Array:
        """Each `System.scale`."""
        if covariance.is_definite:
            return K[:, 0, 0].copy()
        far = np.square(stretch(self.positions, covariance.metric)).sum(axis=1, keepdims=True)
        placed, outermost = covariance.place(self.points), self.padded(far)[:, 0].argmax(axis=1)
        rows, starts = np.zeros_like(K[:, :1]), (np.arange(len(self.starts)), self.starts)
        covariance.fill(placed[self.starts[:-1] + outermost], placed, rows, starts)
        largest = np.abs(rows).max(axis=(1, 2))
        return np.where(largest, largest, 1.0)


class Solutions:
    """With `floored`, the ridge is at least what `kriging.py` asks for."""

    def __init__(self, pieces: Pieces, covariance: Covariance, ridge: float, floored: bool) -> None:
        self.pieces, self._covariance, K = pieces, covariance, pieces.filled(covariance)
        self._scales = pieces.scales(covariance, K)
        self.floors = pieces.sizes * EPS * self._scales
        ridges = np.maximum(ridge, self.floors * floored)
        shifts = ridges[:, None] * pieces.padded(pieces.noise[:, None])[:, 0]
        self.factors = Factors(K, pieces.sizes, shifts, pieces.tails.Q, self._scales)
        self._pivots = np.where(pieces.used, self.factors.pivots, 1.0)
        self.sound: Mask = np.min(self._pivots, axis=1) > 0  # whether a piece's results count

    def solved(self, judged: bool = True, keep: bool = False) -> Self:
        """With the coefficients and M's diagonal. `keep` allows for an adjoint."""
        y, size = self.pieces.detrended, self._scales * self.pieces.sizes**0.5
        self.c, self.diagonal = self.factors.invert(y, keep)
        self.sound &= is_independent(self._scales, self.diagonal.max(axis=1))
        if judged:
            self.sound &= is_summable(size[:, None], self.c.swapaxes(1, 2), y.swapaxes(1, 2)).all(
                axis=1
            )
        return self

    def polynomials(self) -> Array:
        pieces, tails = self.pieces, self.pieces.tails
        return tails.change @ (
            tails.Q @ pieces.padded(pieces.y).swapaxes(1, 2)
            - self.factors.AQ @ self.c.swapaxes(1, 2)
        )

    def log_determinants(self) -> Array:
        ranks = self.pieces.tails.ranks
        tail = ranks * np.log(np.where(ranks, self.factors.alphas, 1))
        return 2 * np.log(self._pivots).sum(axis=1) - tail

    def conditioning(self) -> Conditioning:
        """Of the first piece."""
        n, has_tail = self.pieces.sizes[0], bool(self.pieces.tails.ranks[0])
        return condition_from(self.factors.T[0], self.diagonal[0, :n], has_tail)

    def variances(self, points: Array, counts: Index) -> Array:
        """At counts[k] points for piece k, one piece after another."""
        pieces, own, tails = self.pieces, self._covariance, self.pieces.tails
        wanted = np.arange(side_for(counts.max())) < counts[:, None]
        centres, scales = (np.repeat(each, counts, axis=0) for each in tails[:2])
        terms = np.zeros((*wanted.shape, len(pieces.trend.terms)))
        terms[wanted] = Monomials(pieces.trend, centres, scales)(points)
        p, placed = (terms @ tails.change).swapaxes(1, 2), own.place(pieces.points)

        rest = aligned(*pieces.used.shape, wanted.shape[1])
        rest.fill(0)
        own.fill(placed, own.place(points), rest, (pieces.starts, np.append(0, np.cumsum(counts))))
        on_tail = tails.Q @ rest
        left = (
            on_tail - (tails.Q @ self.factors.AQ.swapaxes(1, 2)) @ p
        )  # of the rest, which is projected
        rest -= np.concatenate([self.factors.AQ, tails.Q], axis=1).swapaxes(1, 2) @ np.hstack(
            [p, left]
        )
        half = self.factors.divide(rest, counts.astype(np.intp))
        explained = np.sum(p * (on_tail + left), axis=1) + np.einsum("sik,sik->sk", half, half)
        return (np.maximum(own.peak(placed) - explained, 0) + self.floors[:, None])[wanted]
