from collections.abc import Sequence
from typing import cast

import numpy as np

from rbftune._base import Array, UnsolvableError
from rbftune._core import SINGULAR, Evaluation, FoldEvaluation, detrended, likelihood_adjoint
from rbftune.criteria._norms import Rmse


class Likelihood(Rmse):
    """Restricted maximum likelihood of a Gaussian process with one variance for all outputs.

    It steers the search only: the result's errors are CV errors, and its score is their RMSE.
    With several parameters it overfits less than a criterion of the errors.
    """

    name = "likelihood"
    _is_likelihood = True

    def objective(self, evaluation: Evaluation) -> float:
        log_determinant = evaluation.solution.log_determinant()
        own_energy, own_free, outputs = _statistics(evaluation)
        if not outputs:
            return 0.0
        energy, free = cast(FoldEvaluation, evaluation).pooled or (own_energy, own_free)
        # How badly this patch fits the shared variance. It sums to zero over the patches.
        misfit = free * own_energy / energy - own_free
        return float(own_free * np.log(energy) + outputs * log_determinant + misfit) / 2

    def _adjoint(self, evaluation: FoldEvaluation) -> Array | None:
        energy, free, outputs = _statistics(evaluation)
        energy, free = evaluation.pooled or (energy, free)
        of_energy = free / energy / 2 if outputs else 0.0
        return likelihood_adjoint(evaluation.solution, outputs / 2, of_energy)


def change_with_values(evaluation: FoldEvaluation, change: Array) -> float:
    """How the objective grows with a small change of the fitted values."""
    energy, free, outputs = _statistics(evaluation)
    energy, free = evaluation.pooled or (energy, free)
    return (
        float(np.vdot(evaluation.solution.coefficients, change) * free / energy) if outputs else 0
    )


def share_variance(evaluations: Sequence[FoldEvaluation]) -> None:
    """Make several patches one process with one variance, so that their objectives add up."""
    energies, frees, _ = zip(*map(_statistics, evaluations), strict=True)
    for evaluation in evaluations:
        evaluation.pooled = sum(energies), sum(frees)


def _statistics(evaluation: Evaluation) -> tuple[float, int, int]:
    """Σ yᵀc, its degrees of freedom, and the number of outputs that the tail does not explain."""
    system = evaluation.solution.system
    y, (n, q) = detrended(system), system.tail.shape
    energy = float(np.einsum("ij,ij->", y, evaluation.solution.coefficients))
    outputs = int(y.any(axis=0).sum())
    if outputs and not energy > 0:
        raise UnsolvableError(SINGULAR)
    return energy, outputs * (n - q), outputs
