"""The exact solution of one system: by the compiled loops if it is a piece of a large problem."""

from collections.abc import Callable

import numpy as np

from rbftune._base import Array, Index, UnsolvableError
from rbftune._core.cholesky import (
    SINGULAR,
    CholeskySolution,
    condition_from,
    factorise,
    require_accuracy,
)
from rbftune._core.conditioning import Conditioning
from rbftune._core.factors import Factors, are_compiled
from rbftune._core.solution import Solution
from rbftune._core.system import System, fill_upper
from rbftune._loops.layout import aligned, side_for

Factored = tuple[Array, Array, float]  # as `factorise` gives it


def solve_exactly(
    system: System, judged: bool = True, keep: Callable[[Factored], object] | None = None
) -> CholeskySolution:
    """Unless `judged`, only the variances are wanted. `keep` sees the factors before they go."""
    if not _is_compiled(system):
        factored = factorise(system)
        if keep:
            keep(factored)
        return CholeskySolution(system, judged, factored)
    factors = _factors(system)
    if keep:
        keep(factors.first())
    return CompiledSolution(system, factors, judged)


def factorise_alike(system: System) -> Factored:
    """By the same code, since the last bit can decide whether a system factors."""
    return _factors(system).first() if _is_compiled(system) else factorise(system)


def _is_compiled(system: System) -> bool:
    return system.is_large and are_compiled(len(system))


def _factors(system: System) -> Factors:
    sizes, Q, noise, _ = _padded(system)
    K = fill_upper(system, aligned(1, noise.size, noise.size))
    factors = Factors(K, sizes, system.ridge * noise, Q, np.array([system.scale]))
    if not factors.pivots[0, len(system) - 1] > 0:
        system.matrix()  # which names the cause, if that is the kernel's values
        raise UnsolvableError(SINGULAR)
    return factors


def _padded(system: System) -> tuple[Index, Array, Array, Array]:
    """The size, and the tail, noise and values as stacks of one."""

    def pad() -> tuple[Index, Array, Array, Array]:
        n, tables = len(system), (system.tail, system.noise[:, None], system.detrended)
        Q, noise, y = (np.zeros((1, table.shape[1], side_for(n))) for table in tables)
        Q[0, :, :n], noise[0, :, :n], y[0, :, :n] = (table.T for table in tables)
        return np.array([n], dtype=np.intp), Q, noise[0], y

    return system.cached(_padded, pad)


class CompiledSolution(CholeskySolution):
    def __init__(self, system: System, own: Factors, judged: bool) -> None:
        Solution.__init__(self, system)
        self._own, n = own, len(system)
        self._c, diagonal = own.invert(_padded(system)[-1])
        self._T, self._pivots, self._diagonal = own.T[0, :n, :n], own.pivots[0, :n], diagonal[0, :n]
        self._AQ, self._alpha = own.AQ[0, :, :n].T, float(own.alphas[0])
        self.coefficients = self._c[0, :, :n].T
        require_accuracy(system, self._diagonal, self.coefficients if judged else 0 * system.y)

    def lower_inverse(self) -> Array:
        return self.likelihood_adjoint(1.0, 0.0)

    def likelihood_adjoint(self, of_determinant: float, of_energy: float) -> Array:
        n, c = len(self._T), self._c if of_energy else self._c[:, :0]
        return (
            self._own.adjoint(np.array([float(of_determinant)]), c, -of_energy)[0, :n, :n].copy().T
        )

    def conditioning(self) -> Conditioning:
        return condition_from(self._own.T[0], self._diagonal, bool(self._AQ.size))
