import numpy as np

from rbftune import _linalg
from rbftune._core.cholesky import SINGULAR, CholeskySolution
from rbftune._core.evaluation import Evaluation
from rbftune._core.solution import Solution
from rbftune._exceptions import UnsolvableError
from rbftune._types import Array
from rbftune.criteria._norms import Rmse


class Likelihood(Rmse):
    """Restricted maximum likelihood of a Gaussian process; each output has its own variance.

    It steers the search only: the result's errors are CV errors, and its score is their RMSE.
    With several parameters it overfits less than a criterion of the errors.
    """

    name = "likelihood"
    _in_nats = True

    def objective(self, evaluation: Evaluation) -> float:
        solution = evaluation.solution
        log_determinant = solution.log_determinant()
        _, energy, free = _energies(solution)
        return float(np.sum(free * np.log(energy) + log_determinant) / 2)

    def _adjoint(self, evaluation: Evaluation) -> Array | None:
        solution = evaluation.solution
        if not isinstance(solution, CholeskySolution):
            return None
        c, energy, free = _energies(solution)
        G = solution.lower_inverse()
        G *= len(energy) / 2
        return _linalg.add_outer(G, c / np.sqrt(energy), -free / 2) if len(energy) else G


def _energies(solution: Solution) -> tuple[Array, Array, int]:
    """c and yᵀc of the outputs that the tail does not explain, and the degrees of freedom."""
    system = solution.system
    y = system._nodes.detrended
    varying = y.any(axis=0)
    c = solution.coefficients[:, varying]
    energy = np.einsum("ij,ij->j", y[:, varying], c)
    if not (energy > 0).all():
        raise UnsolvableError(SINGULAR)
    return c, energy, len(y) - system.tail.shape[1]
