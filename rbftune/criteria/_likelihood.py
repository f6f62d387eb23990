from collections.abc import Sequence

import numpy as np

from rbftune import _linalg
from rbftune._core.cholesky import SINGULAR, CholeskySolution
from rbftune._core.evaluation import Evaluation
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
        log_determinant = evaluation.solution.log_determinant()
        own_energy, own_free = _energies(evaluation)
        energy, free = evaluation._pooled or (own_energy, own_free)
        used = energy > 0
        # How badly this patch fits the shared variance. It sums to zero over the patches.
        misfit = free * own_energy[used] / energy[used] - own_free
        return float(np.sum(own_free * np.log(energy[used]) + log_determinant + misfit) / 2)

    def _adjoint(self, evaluation: Evaluation) -> Array | None:
        solution = evaluation.solution
        if not isinstance(solution, CholeskySolution):
            return None
        energy, free = evaluation._pooled or _energies(evaluation)
        c = solution.coefficients[:, energy > 0] / np.sqrt(energy[energy > 0])
        G = solution.lower_inverse()
        G *= c.shape[1] / 2
        return _linalg.add_outer(G, c, -free / 2) if c.size else G


def share_variance(evaluations: Sequence[Evaluation]) -> None:
    """Make several patches one process with one variance, so that their objectives add up."""
    energies, frees = zip(*map(_energies, evaluations), strict=True)
    for evaluation in evaluations:
        evaluation._pooled = np.sum(energies, axis=0), sum(frees)


def _energies(evaluation: Evaluation) -> tuple[Array, int]:
    """yᵀc, zero for an output that the tail explains, and the degrees of freedom behind it."""
    n, q = evaluation.solution.system.tail.shape
    y = evaluation.solution.system._nodes.detrended
    energy = np.einsum("ij,ij->j", y, evaluation.solution.coefficients)
    if not (energy > 0)[y.any(axis=0)].all():
        raise UnsolvableError(SINGULAR)
    return energy, n - q
