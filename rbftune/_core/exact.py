"""The exact solution of one system: by the compiled loops if it is a piece of a large problem."""

import numpy as np

from rbftune._base import Array, Index, UnsolvableError
from rbftune._core.cholesky import SINGULAR, CholeskySolution, condition_from, require_accuracy
from rbftune._core.conditioning import Conditioning
from rbftune._core.factors import Factors, are_compiled
from rbftune._core.solution import Solution
from rbftune._core.system import System, fill_upper
from rbftune._loops.layout import aligned, side_for


def solve_exactly(system: System, judged: bool = True) -> CholeskySolution:
    """Unless `judged`, only the variances are wanted."""
    compiled = system.is_large and are_compiled(len(system))
    return (CompiledSolution if compiled else CholeskySolution)(system, judged)


def _padded(system: System) -> tuple[Index, Array, Array, Array]:
    """The size, and the tail, noise and values as stacks of one."""
    n, tables = len(system), (system.tail, system.noise[:, None], system.detrended)
    Q, noise, y = (np.zeros((1, table.shape[1], side_for(n))) for table in tables)
    Q[0, :, :n], noise[0, :, :n], y[0, :, :n] = (table.T for table in tables)
    return np.array([n], dtype=np.intp), Q, noise[0], y


class CompiledSolution(CholeskySolution):
    def __init__(self, system: System, judged: bool = True) -> None:
        Solution.__init__(self, system)
        n, (sizes, Q, noise, y) = len(system), system.cached(_padded, lambda: _padded(system))
        K = fill_upper(system, aligned(1, noise.size, noise.size))
        self._own = own = Factors(K, sizes, system.ridge * noise, Q, np.array([system.scale]))
        if not own.pivots[0, n - 1] > 0:
            system.matrix()  # which names the cause, if that is the kernel's values
            raise UnsolvableError(SINGULAR)
        self._c, diagonal = own.invert(y)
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
