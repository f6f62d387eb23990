"""One candidate's solution and its cross-validation errors, as a criterion sees them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from rbftune._base import Array, Index, UnsolvableError
from rbftune._core.cholesky import SINGULAR
from rbftune._core.folds import Folds
from rbftune._core.solution import Solution


class Energy(NamedTuple):
    """Σ yᵀc, its degrees of freedom, and how many outputs the tail does not explain."""

    total: float
    free: int
    outputs: int


class Evaluation:
    """What a criterion can ask about one candidate. Errors are computed only when read.

    Attributes:
        solution: The solved system.
        errors: The CV errors, sorted by row: a vector, or one column for each of several outputs.
        rows: The system's row for each error. A scheme may score a row twice, or never.
    """

    solution: Solution
    errors: Array
    rows: Index

    @cached_property
    def energy(self) -> Energy:
        """Of this solution."""
        y, (n, q) = self.solution.system.detrended, self.solution.system.tail.shape
        total = float(np.einsum("ij,ij->", y, self.solution.coefficients))
        outputs = int(y.any(axis=0).sum())
        if outputs and not total > 0:
            raise UnsolvableError(SINGULAR)
        return Energy(total, outputs * (n - q), outputs)

    @cached_property
    def pooled(self) -> Energy:
        """Under a likelihood, the sum over all the patches that are scored together."""
        return self.energy

    def error_adjoint(self, slope: Array) -> Array | None:
        """Turn ∂loss/∂errors into the lower triangle of ∂loss/∂K, where a formula can."""
        return None


def share_variance(evaluations: Sequence[Evaluation]) -> None:
    """Make several patches one process with one variance, so that their likelihoods add up."""
    totals, frees, outputs = zip(*(each.energy for each in evaluations), strict=True)
    for evaluation in evaluations:
        evaluation.pooled = Energy(sum(totals), sum(frees), max(outputs))


class WayBack(Protocol):
    """From errors of the fitted values to errors of y."""

    def errors(self, errors: Array) -> Array: ...
    def pull_back(self, errors: Array, slope: Array) -> Array: ...


@dataclass(eq=False)
class FoldEvaluation(Evaluation):
    """The core's side of it. `compute` gives the errors (scored entries, m) in the folds' order."""

    solution: Solution
    folds: Folds
    compute: Callable[[], Array]
    by_holdout: bool  # whether those are the solution's own
    back: WayBack | None = None  # under a transform

    @cached_property
    def _fitted(self) -> Array:
        return self.compute()

    def error_adjoint(self, slope: Array) -> Array | None:
        if not self.by_holdout:
            return None
        by_entry = np.empty_like(self._fitted)
        by_entry[np.argsort(self.folds.tested, kind="stable")] = slope.reshape(by_entry.shape)
        by_entry = by_entry if self.back is None else self.back.pull_back(self._fitted, by_entry)
        return self.solution.error_adjoint(self.folds, by_entry)

    @cached_property
    def errors(self) -> Array:  # type: ignore[override]
        errors = self._fitted if self.back is None else self.back.errors(self._fitted)
        return by_row(errors, self.folds.tested)

    @cached_property
    def rows(self) -> Index:  # type: ignore[override]
        return np.sort(self.folds.tested)


def by_row(errors: Array, rows: Index) -> Array:
    """Errors in the form that `Criterion.loss` takes."""
    ordered = errors[np.argsort(rows, kind="stable")]
    return ordered[:, 0] if ordered.shape[1] == 1 else ordered
