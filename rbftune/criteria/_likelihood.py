from typing import Any

import numpy as np

from rbftune.criteria._norms import Rmse
from rbftune.parts import Array, Evaluation


class Likelihood(Rmse):
    """Restricted maximum likelihood of a Gaussian process with one variance for all outputs.

    It steers the search only: the result's errors are CV errors, and its score is their RMSE.
    With several parameters it overfits less than a criterion of the errors.
    """

    name = "likelihood"
    is_likelihood = True

    def objective(self, evaluation: Evaluation) -> float:
        log_determinant = evaluation.solution.log_determinant()
        own, pooled = evaluation.energy, evaluation.pooled
        if not own.outputs:
            return 0.0
        # How badly this patch fits the shared variance. It sums to zero over the patches.
        misfit = pooled.free * own.total / pooled.total - own.free
        return float(own.free * np.log(pooled.total) + own.outputs * log_determinant + misfit) / 2

    def objective_gradient(self, evaluation: Evaluation) -> Any:
        weights = evaluation.energy.outputs / 2, _precision(evaluation) / 2
        return evaluation.solution.likelihood_adjoint(*weights)

    def value_gradient(self, evaluation: Evaluation) -> Array:
        return evaluation.solution.coefficients * _precision(evaluation)


def _precision(evaluation: Evaluation) -> float:
    """One over the process's variance."""
    pooled = evaluation.pooled
    return pooled.free / pooled.total if evaluation.energy.outputs else 0.0
