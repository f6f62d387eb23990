"""Many values of λ at one ε: one eigendecomposition, then O(n²) for each."""

from functools import partial

import numpy as np

from rbftune._base import Array, UnsolvableError, has_room, linalg
from rbftune._core.cholesky import SINGULAR, require_accuracy
from rbftune._core.conditioning import Conditioning, as_condition, norm_of
from rbftune._core.solution import LowRankSolution
from rbftune._core.system import System

_LARGEST = 4000
_MATRICES = 6  # n × n arrays at the decomposition's peak, where Cholesky takes one


def can_decompose(n: int) -> bool:
    return n <= _LARGEST and has_room(_MATRICES * n**2)


def decompose(system: System) -> tuple[Array, Array, float]:
    """F, Λ and an offset such that M = F (Λ + λ)⁻¹ Fᵀ and log det = Σ log(Λ + λ) + offset."""
    whiten = system.noise[:, None] ** -0.5
    K = system.shifted(-system.ridge).matrix()
    K *= whiten
    K *= whiten.T
    q = system.tail.shape[1]
    offset, free = float(np.log(system.noise).sum()), None
    if q:
        Q, R = linalg.qr(system.tail * whiten, full=True)
        offset += 2 * float(np.log(np.abs(R.diagonal())).sum())
        free = Q[:, q:]
        K = linalg.matmul(free.T, linalg.matmul(K, free))
    values, vectors = linalg.eigh(K)
    vectors = vectors if free is None else linalg.matmul(free, vectors)
    return np.ascontiguousarray(vectors * whiten), values, offset


class SpectralSolution(LowRankSolution):
    """The exact inverse, from eigenvectors that all systems on these nodes share: ε is fixed."""

    def __init__(self, system: System) -> None:
        vectors, values, offset = system.cached("spectrum", lambda: decompose(system))
        shifted = values + system.ridge
        if shifted[0] <= 0:
            raise UnsolvableError(SINGULAR)
        super().__init__(system, vectors / shifted, vectors)
        self._values = shifted
        self._log_determinant = float(np.log(shifted).sum() + offset)
        require_accuracy(system, diagonal := self.diagonal(), self.coefficients)
        self._weakest = diagonal.argmax()

    def log_determinant(self) -> float:
        return self._log_determinant

    def conditioning(self) -> Conditioning:
        system, values, F = self.system, self._values, self._right
        if np.ptp(system.noise) == 0:
            return Conditioning(float(values[-1] / values[0]), len(system))

        def apply(weights: Array, v: Array) -> Array:
            return linalg.product(F, weights * linalg.product(F.T, v))

        def matrix(v: Array) -> Array:  # as Fᵀ diag(noise) F = I
            return system.project(system.noise * apply(values, system.noise * v))

        inverse, start = partial(apply, 1 / values), linalg.product(F, self._left[self._weakest])
        # The norm comes from the kernel's top eigenvector, or from the ridge of the noisiest row.
        top = F[:, -1] / np.linalg.norm(F[:, -1]) + (np.arange(len(F)) == system.noise.argmax())
        norms = norm_of(matrix, matrix, system.project(top), 2), norm_of(inverse, inverse, start, 1)
        return Conditioning(as_condition(norms[0] * norms[1]), len(system))
