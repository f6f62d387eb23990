"""A Nyström approximation with its diagonal made exact: A ≈ F Fᵀ + D, in O(ns²) time.

With G = [F, tail] and the QR factorisation [D^−½ G; I 0] = [U; U′] R, the inverse on the
complement of the tail is D^−½ (I − U Uᵀ) D^−½, and its log determinant is log det D + log det RᵀR.
"""

import numpy as np
from numpy.typing import NDArray
from pydantic import NonNegativeInt, PositiveInt
from scipy.linalg import eigh, pinv, qr

import rbftune

Array = NDArray[np.float64]
Index = NDArray[np.intp]

_NEGLIGIBLE = 1e-14  # of the landmarks' largest eigenvalue
_FLOOR = 1e-10  # D's least share of the kernel's size: I − U Uᵀ cancels to about this


class Nystrom(rbftune.Inverse):
    """Rank candidates on a low-rank model built from random landmark rows.

    Attributes:
        size: The number of landmarks. Smaller problems use every row.
        seed: Seeds their choice. One choice serves every candidate.
    """

    name = "nystrom"
    size: PositiveInt = 200
    seed: NonNegativeInt = 0

    def solve(
        self, system: rbftune.System, regularizer: rbftune.Regularizer
    ) -> list[rbftune.Solution]:
        landmarks = system.cached(self, lambda: self._landmarks(system))
        features, missed = _features(system.shifted(-system.ridge), landmarks)
        diagonal = np.maximum(missed + system.ridge * system.noise, _FLOOR * system.scale)
        return [WoodburySolution(system, features, diagonal)]

    def check_problem(self, system: rbftune.System, largest_fold: int) -> None:
        if self.size <= (terms := system.tail.shape[1]):
            raise rbftune.SettingsError(
                f"nystrom needs more landmarks than the tail's {terms} terms. Raise size."
            )

    def _landmarks(self, system: rbftune.System) -> Index:
        rows, total = system.origin  # so that a refit keeps the landmarks that it still has
        return np.argsort(np.random.default_rng(self.seed).permutation(total)[rows])[: self.size]


def _features(system: rbftune.System, landmarks: Index) -> tuple[Array, Array]:
    """F, and the diagonal of the kernel matrix that F Fᵀ misses."""
    cross = system.block(np.arange(len(system)), landmarks)
    own = np.full(len(system), cross[landmarks[0], 0])
    if system.tail.size:
        # Subtract each side's polynomial fit on the landmarks. That makes any valid kernel
        # positive semidefinite, and changes nothing on the complement of the tail.
        fit, rank = pinv(system.tail[landmarks], return_rank=True)
        if rank < system.tail.shape[1]:
            raise rbftune.UnsolvableError("the landmarks do not determine the tail; raise size")
        rest = cross - system.tail @ (fit @ cross[landmarks])
        own -= np.sum(((cross + rest) @ fit.T) * system.tail, axis=1)
        cross = rest - (rest @ fit.T) @ system.tail[landmarks].T
    values, vectors = eigh(cross[landmarks], driver="evd")
    kept = values > _NEGLIGIBLE * max(values[-1], system.scale)
    features = cross @ (vectors[:, kept] / np.sqrt(values[kept]))
    return features, np.maximum(own - np.square(features).sum(axis=1), 0)


class WoodburySolution(rbftune.Solution):
    """The exact inverse of F Fᵀ + diag(d), on the complement of the tail."""

    def __init__(self, system: rbftune.System, features: Array, diagonal: Array) -> None:
        super().__init__(system)
        self._weights = diagonal[:, None] ** -0.5
        design = np.hstack([features, system.tail]) * self._weights
        Q, R = qr(np.vstack([design, np.eye(features.shape[1], design.shape[1])]), mode="economic")
        self._basis = np.ascontiguousarray(Q[: len(system)])
        self._log_determinant = np.log(diagonal).sum() + 2 * np.log(np.abs(R.diagonal())).sum()

    def apply(self, B: Array) -> Array:
        scaled = B * self._weights
        return (scaled - self._basis @ (self._basis.T @ scaled)) * self._weights

    def blocks(self, rows: Index) -> Array:
        basis, weights = self._basis[rows], self._weights[rows]
        inner = np.eye(rows.shape[1]) - basis @ basis.transpose(0, 2, 1)
        return weights * inner * weights.transpose(0, 2, 1)

    def log_determinant(self) -> float:
        return float(self._log_determinant)
