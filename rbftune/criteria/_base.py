from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from rbftune._base import Array
from rbftune._core import Evaluation, FoldEvaluation, error_adjoint
from rbftune._parts.part import Part


class Criterion(Part):
    """Scores a candidate; lower is better. Only `loss` is required."""

    _is_likelihood: ClassVar[bool] = False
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

    def _adjoint(self, evaluation: FoldEvaluation) -> Array | None:
        if type(self).objective is not Criterion.objective or not evaluation.by_holdout:
            return None
        if (slope := self.loss_gradient(evaluation.errors)) is None:
            return None
        tested = evaluation.folds.tested
        by_entry = np.empty((len(tested), evaluation.solution.system.y.shape[1]))
        by_entry[np.argsort(tested, kind="stable")] = slope.reshape(by_entry.shape)
        return error_adjoint(evaluation.solution, evaluation.folds, evaluation.pull_back(by_entry))


def is_likelihood(criterion: Criterion) -> bool:
    """Whether its scores are in nats: they add up over patches, and differences need no scale."""
    return criterion._is_likelihood  # noqa: SLF001 (a public name could hide a setting)


def adjoint(criterion: Criterion, evaluation: FoldEvaluation) -> Array | None:
    """The lower triangle of ∂objective/∂K, or None where only finite differences will do."""
    return criterion._adjoint(evaluation)  # noqa: SLF001 (as above)
