from collections.abc import Sequence

import numpy as np

from rbftune._base import linalg
from rbftune._base.errors import UnsolvableError
from rbftune._base.types import Array
from rbftune._core.cholesky import SINGULAR, CholeskySolution
from rbftune._core.evaluation import Evaluation
from rbftune.criteria._norms import Rmse


class Likelihood(Rmse):
    """Restricted maximum likelihood of a Gaussian process with one variance for all outputs.

    It steers the search only: the result's errors are CV errors, and its score is their RMSE.
    With several parameters it overfits less than a criterion of the errors.
    """

    name = "likelihood"
    _in_nats = True

    def objective(self, evaluation: Evaluation) -> float:
        log_determinant = evaluation.solution.log_determinant()
        own_energy, own_free, outputs = _statistics(evaluation)
        if not outputs:
            return 0.0
        energy, free = evaluation._pooled or (own_energy, own_free)
        # How badly this patch fits the shared variance. It sums to zero over the patches.
        misfit = free * own_energy / energy - own_free
        return float(own_free * np.log(energy) + outputs * log_determinant + misfit) / 2

    def _adjoint(self, evaluation: Evaluation) -> Array | None:
        solution = evaluation.solution
        if not isinstance(solution, CholeskySolution):
            return None
        energy, free, outputs = _statistics(evaluation)
        energy, free = evaluation._pooled or (energy, free)
        G = solution.lower_inverse()
        G *= outputs / 2
        return linalg.add_outer(G, solution.coefficients, -free / energy / 2) if outputs else G


def share_variance(evaluations: Sequence[Evaluation]) -> None:
    """Make several patches one process with one variance, so that their objectives add up."""
    energies, frees, _ = zip(*map(_statistics, evaluations), strict=True)
    for evaluation in evaluations:
        evaluation._pooled = sum(energies), sum(frees)


def _statistics(evaluation: Evaluation) -> tuple[float, int, int]:
    """Σ yᵀc, its degrees of freedom, and the number of outputs that the tail does not explain."""
    system = evaluation.solution.system
    y, (n, q) = system._nodes.detrended, system.tail.shape
    energy = float(np.einsum("ij,ij->", y, evaluation.solution.coefficients))
    outputs = int(y.any(axis=0).sum())
    if outputs and not energy > 0:
        raise UnsolvableError(SINGULAR)
    return energy, outputs * (n - q), outputs
