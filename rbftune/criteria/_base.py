from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from rbftune._base.types import Array
from rbftune._core.cholesky import CholeskySolution
from rbftune._core.evaluation import Evaluation
from rbftune._parts.part import Part


class Criterion(Part):
    """Scores a candidate; lower is better. Only `loss` is required."""

    # Whether the objective is in nats: summed over patches, with differences that need no scale.
    _in_nats: ClassVar[bool] = False
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "loss_gradient": ("loss",),
        "_adjoint": ("objective",),
    }

    @abstractmethod
    def loss(self, errors: Array) -> float:
        """The score of CV errors, (n,) or (n, m). `Result.score` is this."""

    def loss_gradient(self, errors: Array) -> Array | None:
        """∂loss/∂errors, if known. It makes a search over many parameters faster."""
        return None

    def objective(self, evaluation: Evaluation) -> float:
        """What the search minimises. Override it to look at the solution as well."""
        return self.loss(evaluation.errors)

    def _adjoint(self, evaluation: Evaluation) -> Array | None:
        """The lower triangle of ∂objective/∂K, or None where only finite differences will do."""
        solution, folds = evaluation.solution, evaluation._folds
        plain = type(self).objective is Criterion.objective and evaluation._scheme._uses_holdout
        if not plain or not isinstance(solution, CholeskySolution):
            return None
        slope = self.loss_gradient(evaluation.errors)
        if slope is None:
            return None
        by_entry = np.empty_like(evaluation._entry_errors)
        by_entry[np.argsort(folds.tested, kind="stable")] = slope.reshape(by_entry.shape)
        return solution.adjoint(folds, by_entry)
