"""Ridge regression on a few centres, in bounded memory, and its exact cross validation.

With H the hat matrix and the centres fixed, a fold's errors solve (I − H[v, v]) e_v = residual_v.
Where the centres miss much of the kernel, a fold also takes its own centres away: one that stayed
would put a peak on the very row that no longer holds it down. That projects the features.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Self

import numpy as np

from rbftune._base import EPS, Array, Index, UnsolvableError, Work, chunks, linalg
from rbftune._core import Fold, Folds, Solution, System
from rbftune._core.system import detrend
from rbftune._methods.solver import FactorCache
from rbftune._methods.subset.features import Features

_CHUNK = 2048  # rows of features held at once
_LEAST_LEFT = 1e-11  # of 1 − H_ii, below which the division is mostly rounding
_MUCH_MISSED = 0.1  # of λ: the mean missed variance from which centres leave with their rows
_UNDETERMINED = "the rows left after removing a fold do not determine the centres' coefficients"


class RidgeSolution(Solution):
    """Minimises Σ residual²/noise + λ cᵀ K[S, S] c over the coefficients at the centres S."""

    def __init__(
        self,
        features: Features,
        ridge: float,
        work: Work,
        rows: Index | None = None,
        cache: FactorCache | None = None,
    ) -> None:
        """The rows' features are left in `held`."""
        super().__init__(System(features.nodes, features.covariance, ridge))
        self._features, self._centres, self._work = features, features.rows, work
        system, r = self.system, len(features)
        self._rows = np.arange(len(system)) if rows is None else rows
        self._root = system.noise[:, None] ** -0.5
        self._y = system.detrended
        gram, right, missed = np.zeros((r, r), order="F"), np.zeros((r, self._y.shape[1])), 0.0
        for some, F, rest in self._stream(self._rows):
            gram = linalg.add_outer(gram, F.T)
            right += linalg.matmul(F.T, self._y[some] * self._root[some])
            missed += rest.sum() / len(self._rows)
            if cache is not None:
                cache.keep((Features, some[0]), F, F.size)
        gram[range(features.q, r), range(features.q, r)] += system.ridge
        factor = linalg.cholesky(gram)
        if factor is None:
            raise UnsolvableError("the least-squares system of the centres is numerically singular")
        self._weights = linalg.cholesky_solve(factor, right)
        self._T = linalg.invert_triangle(factor)
        self._white_weights = linalg.triangular_matmul(self._T, right)
        self._is_coarse = missed > _MUCH_MISSED * system.ridge
        # What the centres miss acts as noise where there is no other.
        self._noise = max(system.ridge, missed, EPS * system.scale)
        self._floor = r * EPS * system.scale  # `missed` is a difference, as in `Kriging`

    def without_progress(self) -> Self:
        """For use after the call whose bar it advanced."""
        self._work = Work()
        return self

    def _stream(self, rows: Index) -> Iterator[tuple[Index, Array, Array]]:
        """Chunks of rows, their features divided by the noise level, and the missed variance."""
        for some in chunks(len(rows), _CHUNK):
            F, missed = self._features(self._features.nodes.points[rows[some]])
            F *= self._root[rows[some]]
            yield rows[some], F, missed
            self._work.advance(len(F))

    def _whiten(self, F: Array) -> Array:
        """Z with H = Z Zᵀ."""
        return linalg.triangular_matmul(self._T, F.T).T

    @cached_property
    def _constraints(self) -> tuple[Array, Array]:
        """The matrices that turn whitened weights, and plain ones, into the coefficients."""
        expand = self._features.expand
        return expand(self._T.T)[0], expand(np.eye(len(self._features)))[0]

    def _leaving(self, rows: Index) -> Index:
        """The centres that go with these rows. The side condition removes the last q itself."""
        found = np.flatnonzero(np.isin(self._centres, rows if self._is_coarse else []))
        return found[: len(self._features) - self._features.q]

    def _lost(self, centres: Index) -> tuple[Array, Array]:
        """Orthonormal bases, whitened and plain, of the weights that these centres carried."""
        if not centres.size:
            return (np.zeros((len(self._features), 0)),) * 2
        white, plain = (linalg.qr_each(matrix[centres].T)[0] for matrix in self._constraints)
        return white, plain

    def _project(
        self, lost: tuple[Array, Array], rows: Index, F: Array, Z: Array
    ) -> tuple[Array, Array, Array]:
        """Z without the lost weights, and what that adds to the residuals and missed variance."""
        white, plain = lost
        along = Z @ white
        missed = np.square(F @ plain).sum(axis=1) * self.system.noise[rows]
        return Z - along @ white.T, along @ (white.T @ self._white_weights), missed

    def apply(self, B: Array) -> Array:
        right = sum(F.T @ (B[some] * self._root[some]) for some, F, _ in self._stream(self._rows))
        product = np.zeros(B.shape)
        product[self._centres] = self._features.expand(self._T.T @ (self._T @ right))[0]
        return product

    def expansion(self) -> tuple[Array, Array]:
        """The coefficients at the centres, and the polynomial."""
        c, polynomial = self._features.expand(self._weights)
        tail = self._features.nodes.tail
        return c, polynomial + tail.change @ (tail.basis.T @ self.system.y)

    def variances(self, points: Array) -> Array:
        variances = np.empty(len(points))
        for some in chunks(len(points), _CHUNK):
            F, missed = self._features(points[some])
            variances[some] = self._noise * np.square(self._whiten(F)).sum(axis=1) + missed
        return variances + self._floor

    def covariances(self, points: Array) -> Array:
        F = self._features(points)[0]
        lower = linalg.add_outer(self._features.missed(points, F), self._whiten(F), self._noise)
        np.fill_diagonal(lower, self.variances(points))
        return linalg.mirror(lower)

    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        F = self._features(probes)[0]
        summed, missed = self._features.summed(probes, F, points, weights)
        return missed + self._noise * self._whiten(F) @ self._whiten(summed).T

    def solve(self, y: Array, cache: FactorCache) -> tuple[Array, Array]:
        """As `expansion`, for other values."""
        rest, tail = detrend(self.system.tail, y) * self._root, self._features.nodes.tail
        c, polynomial = self._features.expand(self._divide(self._right(rest, cache)))
        return c, polynomial + tail.change @ (tail.basis.T @ y)

    def weights(self, kernels: Array, monomials: Array, cache: FactorCache) -> Array:
        """The transpose of `solve`."""
        dual = self._divide(self._features.from_basis(kernels, monomials))
        tail = self._features.nodes.tail
        found = np.vstack([linalg.matmul(F, dual) for _, F in self._design(cache)]) * self._root
        return self.system.project(found).T + monomials @ tail.change @ tail.basis.T

    def left_out(self, y: Array, cache: FactorCache) -> Array:
        """As `holdout` of single rows, for other values."""
        rest, (left, rows, Z) = detrend(self.system.tail, y) * self._root, self._leverages
        right = self._right(rest, cache)
        weights = self._divide(right)
        fitted = np.vstack([linalg.matmul(F, weights) for _, F in self._design(cache)])
        fitted[rows] = Z @ linalg.triangular_matmul(self._T, right)
        return (rest - fitted) / left[:, None] / self._root

    @cached_property
    def _leverages(self) -> tuple[Array, Index, Array]:
        """1 − H_ii; then the rows that take their centre with them, and their projected Z."""
        left, rows, projected = np.empty(len(self._rows)), [], []
        for some, F, _ in self._stream(self._rows):
            Z = self._whiten(F)
            for k in np.flatnonzero(np.isin(some, self._centres) & self._is_coarse):
                Z[[k]] = self._project(
                    self._lost(self._leaving(some[[k]])), some[[k]], F[[k]], Z[[k]]
                )[0]
                rows.append(some[k])
                projected.append(Z[k].copy())
            left[some] = 1 - np.square(Z).sum(axis=1)
        if not (left > _LEAST_LEFT).all():
            raise UnsolvableError(_UNDETERMINED)
        return left, np.array(rows, dtype=np.intp), np.reshape(projected, (-1, len(self._features)))

    def _right(self, rest: Array, cache: FactorCache) -> Array:
        right = np.zeros((len(self._features), rest.shape[1]))
        for some, F in self._design(cache):
            right += linalg.matmul(F.T, rest[some])
        return right

    def _divide(self, right: Array) -> Array:
        half = linalg.triangular_matmul(self._T, right)
        return linalg.triangular_matmul(self._T, half, transpose=True)

    def _design(self, cache: FactorCache) -> Iterator[tuple[slice, Array]]:
        """The rows' features in chunks, of which as many are kept as there is room for."""

        def features(some: slice) -> Array:
            return next(self._stream(self._rows[some]))[1]

        for some in chunks(len(self._rows), _CHUNK):
            size = len(self._rows[some]) * len(self._features)
            yield some, cache.get((Features, some.start), partial(features, some), size)

    def weights_without(self, centres: Index) -> Array:
        white = self._lost(centres)[0]
        return self._weights - self._T.T @ (white @ (white.T @ self._white_weights))

    def refit(self, fold: Fold) -> Array:
        """One fold's errors from a real fit without it, on the centres that it leaves."""
        rest = np.delete(self._rows, fold.omit)
        fit = RidgeSolution(self._features, self.system.ridge, Work(), rest)
        weights = fit.weights_without(self._leaving(fold.omit))
        pieces = self._stream(fold.test)
        return np.vstack([self._y[some] - F @ weights / self._root[some] for some, F, _ in pieces])

    def holdout(self, folds: Sequence[Fold]) -> Array:
        return self.holdout_with_variances(Folds.of(folds))[0]

    def holdout_with_variances(self, folds: Folds) -> tuple[Array, Array]:
        errors, variances = np.empty((len(folds.row), self._y.shape[1])), np.empty(len(folds.row))
        for v in folds.batches(1, budget=_CHUNK):
            small = v.shape[1] <= min(_CHUNK, 2 * len(self._features))
            for entries in [v] if small else v:
                rows = folds.row[entries]
                e, inflation, missed = self._by_rows(rows) if small else self._by_features(rows)
                errors[entries] = e / self._root[rows]
                # As in a prediction: the weights' uncertainty, the noise, and the missed part.
                spread = self._noise * (inflation - 1) + self.system.ridge
                variances[entries] = spread * self.system.noise[rows] + missed + self._floor
        return errors[folds.scored], variances[folds.scored]

    def _residuals(self, rows: Index, F: Array) -> Array:
        return self._y[rows] * self._root[rows] - linalg.matmul(F, self._weights)

    def _by_rows(self, rows: Index) -> tuple[Array, Array, Array]:
        """A stack of small folds: the errors, diag (I − H[v, v])⁻¹, and the missed variance."""
        ((flat, F, missed),) = self._stream(rows.ravel())
        Z, residuals, size = self._whiten(F), self._residuals(flat, F), rows.shape[1]
        for fold in np.flatnonzero(np.isin(rows, self._centres).any(axis=1) & self._is_coarse):
            own, lost = slice(fold * size, (fold + 1) * size), self._lost(self._leaving(rows[fold]))
            Z[own], shift, more = self._project(lost, flat[own], F[own], Z[own])
            residuals[own] += shift
            missed[own] += more
        Z, identity = Z.reshape(*rows.shape, -1), np.eye(size)
        left = identity - Z @ Z.transpose(0, 2, 1)
        inflation = np.einsum("kii->ki", linalg.solve_each(left, identity + 0 * left))
        if not ((inflation > 0) & (inflation < 1 / _LEAST_LEFT)).all():
            raise UnsolvableError(_UNDETERMINED)
        errors = linalg.solve_each(left, residuals.reshape(*rows.shape, -1))
        return errors, inflation, missed.reshape(rows.shape)

    def _by_features(self, rows: Index) -> tuple[Array, Array, Array]:
        """The same for one large fold, by (I − Z Zᵀ)⁻¹ = I + Z (I − Zᵀ Z)⁻¹ Zᵀ."""
        lost = self._lost(self._leaving(rows))

        def stream() -> Iterator[tuple[Array, Array, Array]]:
            for some, F, missed in self._stream(rows):
                Z, shift, more = self._project(lost, some, F, self._whiten(F))
                yield Z, self._residuals(some, F) + shift, missed + more

        left, right = np.eye(len(self._features), order="F"), np.zeros_like(self._weights)
        for Z, residuals, _ in stream():
            left = linalg.add_outer(left, Z.T, -1.0)
            right += linalg.matmul(Z.T, residuals)
        factor = linalg.cholesky(left)
        if factor is None or factor.diagonal().min() ** 2 < _LEAST_LEFT:
            raise UnsolvableError(_UNDETERMINED)
        shift, T, found = linalg.cholesky_solve(factor, right), linalg.invert_triangle(factor), []
        for Z, residuals, missed in stream():
            inflation = 1 + np.square(linalg.triangular_matmul(T, Z.T)).sum(axis=0)
            found.append((residuals + linalg.matmul(Z, shift), inflation, missed))
        errors, inflation, missed = (np.concatenate(column) for column in zip(*found, strict=True))
        return errors, inflation, missed
