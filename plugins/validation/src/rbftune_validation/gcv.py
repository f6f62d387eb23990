import numpy as np

import rbftune


class Gcv(rbftune.criteria.Rmse):
    """Generalised cross validation: the RMS residual over the mean of 1 − H_ii.

    H is the hat matrix, and residuals are weighted by 1/sigma. It steers the search without
    looking at the folds. The result's errors are CV errors, and its score is their RMSE.
    """

    name = "gcv"

    def objective(self, evaluation: rbftune.Evaluation) -> float:
        solution = evaluation.solution
        system, c = solution.system, solution.coefficients
        noise = system.noise[:, None]
        # With M = A⁻¹, I − H = λ·diag(noise)·M. Since λ cancels, this also holds as λ → 0.
        residuals, freedom = noise * c, system.noise @ solution.diagonal()
        if dropped := _dropped_directions(solution):
            residuals = system.ridge * residuals + system.project(system.y - system.matmul(c))
            freedom = system.ridge * freedom + dropped
        return float(np.sqrt(np.mean(residuals**2 / noise)) * len(system) / freedom)


def _dropped_directions(solution: rbftune.Solution) -> int:
    """How many directions a least-squares fit leaves unfitted: the trace of (I − Π)(I − A M)."""
    if type(solution).holdout is rbftune.Solution.holdout:
        return 0  # it has M stand for the inverse, as fast cross validation does
    system = solution.system
    fitted = np.sum(system.project(system.matrix()).T * solution.apply(np.eye(len(system))))
    return max(0, round(len(system) - system.tail.shape[1] - fitted))
