"""Ridge regression on a few centres, in bounded memory, and its exact cross validation.

With H the hat matrix and the centres fixed, a fold's errors solve (I − H[v, v]) e_v = residual_v.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rbftune import _linalg
from rbftune._core.folds import Fold, Folds
from rbftune._core.solution import Solution
from rbftune._exceptions import UnsolvableError
from rbftune._methods.features import Features
from rbftune._methods.surface import chunks
from rbftune._types import EPS, Array, Index
from rbftune._work import Work

_CHUNK = 2048  # rows of features held at once
_LEAST_LEFT = 1e-11  # of 1 − H_ii, below which the division is mostly rounding
_UNDETERMINED = "the rows left after removing a fold do not determine the centres' coefficients"


class RidgeSolution(Solution):
    """Minimises Σ residual²/noise + λ cᵀ K[S, S] c over the coefficients at the centres S."""

    def __init__(
        self, features: Features, centres: Index, work: Work, rows: Index | None = None
    ) -> None:
        super().__init__(features.system)
        self._features, self._centres, self._work = features, centres, work
        system, r = self.system, len(features)
        self._rows = np.arange(len(system)) if rows is None else rows
        self._root = system.noise[:, None] ** -0.5
        self._y = system._nodes.detrended
        gram, right, missed = np.zeros((r, r), order="F"), np.zeros((r, self._y.shape[1])), 0.0
        for some, F, rest in self._stream(self._rows):
            gram = _linalg.add_outer(gram, F.T)
            right += _linalg.matmul(F.T, self._y[some] * self._root[some])
            missed += rest.sum() / len(self._rows)
        gram[range(features.q, r), range(features.q, r)] += system.ridge
        factor = _linalg.cholesky(gram)
        if factor is None:
            raise UnsolvableError("the least-squares system of the centres is numerically singular")
        self._weights = _linalg.cholesky_solve(factor, right)
        self._T = _linalg.invert_triangle(factor)
        # What the centres miss acts as noise where there is no other.
        self._noise = max(system.ridge, missed, EPS * system.scale)

    def _stream(self, rows: Index) -> Iterator[tuple[Index, Array, Array]]:
        """Chunks of rows, their features divided by the noise level, and the missed variance."""
        for some in chunks(len(rows), _CHUNK):
            F, missed = self._features(self.system._nodes.points[rows[some]])
            F *= self._root[rows[some]]
            yield rows[some], F, missed
            self._work.advance(len(F))

    def _whiten(self, F: Array) -> Array:
        """Z with H = Z Zᵀ."""
        return _linalg.triangular_matmul(self._T, F.T).T

    def apply(self, B: Array) -> Array:
        right = sum(F.T @ (B[some] * self._root[some]) for some, F, _ in self._stream(self._rows))
        product = np.zeros(B.shape)
        product[self._centres] = self._features.expand(self._T.T @ (self._T @ right))[0]
        return product

    def expansion(self) -> tuple[Array, Array]:
        """The coefficients at the centres, and the polynomial."""
        c, polynomial = self._features.expand(self._weights)
        tail = self.system._nodes.tail
        return c, polynomial + tail.change @ (tail.basis.T @ self.system.y)

    def variances(self, points: Array) -> Array:
        variances = np.empty(len(points))
        for some in chunks(len(points), _CHUNK):
            F, missed = self._features(points[some])
            variances[some] = self._noise * np.square(self._whiten(F)).sum(axis=1) + missed
        return variances

    def refit(self, fold: Fold) -> Array:
        """One fold's errors from a real fit without it, on the same centres."""
        rest = np.delete(self._rows, fold.omit)
        weights = RidgeSolution(self._features, self._centres, Work(), rest)._weights
        return np.vstack(
            [
                self._y[some] - F @ weights / self._root[some]
                for some, F, _ in self._stream(fold.test)
            ]
        )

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
                variances[entries] = self._noise * self.system.noise[rows] * inflation + missed
        return errors[folds.scored], variances[folds.scored]

    def _residuals(self, rows: Index, F: Array) -> Array:
        return self._y[rows] * self._root[rows] - _linalg.matmul(F, self._weights)

    def _by_rows(self, rows: Index) -> tuple[Array, Array, Array]:
        """A stack of small folds: the errors, diag (I − H[v, v])⁻¹, and the missed variance."""
        ((flat, F, missed),) = self._stream(rows.ravel())
        Z, identity = self._whiten(F).reshape(*rows.shape, -1), np.eye(rows.shape[1])
        left = identity - Z @ Z.transpose(0, 2, 1)
        inflation = np.einsum("kii->ki", _linalg.solve_each(left, identity + 0 * left))
        if not ((inflation > 0) & (inflation < 1 / _LEAST_LEFT)).all():
            raise UnsolvableError(_UNDETERMINED)
        errors = _linalg.solve_each(left, self._residuals(flat, F).reshape(*rows.shape, -1))
        return errors, inflation, missed.reshape(rows.shape)

    def _by_features(self, rows: Index) -> tuple[Array, Array, Array]:
        """The same for one large fold, by (I − Z Zᵀ)⁻¹ = I + Z (I − Zᵀ Z)⁻¹ Zᵀ."""
        left, right = np.eye(len(self._features), order="F"), np.zeros_like(self._weights)
        for some, F, _ in self._stream(rows):
            Z = self._whiten(F)
            left = _linalg.add_outer(left, Z.T, -1.0)
            right += _linalg.matmul(Z.T, self._residuals(some, F))
        factor = _linalg.cholesky(left)
        if factor is None or factor.diagonal().min() ** 2 < _LEAST_LEFT:
            raise UnsolvableError(_UNDETERMINED)
        shift, T, found = _linalg.cholesky_solve(factor, right), _linalg.invert_triangle(factor), []
        for some, F, missed in self._stream(rows):
            Z = self._whiten(F)
            inflation = 1 + np.square(_linalg.triangular_matmul(T, Z.T)).sum(axis=0)
            found.append((self._residuals(some, F) + _linalg.matmul(Z, shift), inflation, missed))
        errors, inflation, missed = (np.concatenate(column) for column in zip(*found, strict=True))
        return errors, inflation, missed
