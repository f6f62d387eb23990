"""One candidate's solution and its cross-validation errors, as a criterion sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from rbftune._base import Array, Index
from rbftune._core.folds import Folds
from rbftune._core.solution import Solution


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
    pooled: tuple[float, int] | None = None  # the likelihood's sums over all patches
    back: WayBack | None = None  # under a transform

    @cached_property
    def _fitted(self) -> Array:
        return self.compute()

    def pull_back(self, slope: Array) -> Array:
        """Turn a gradient in `errors`, in the folds' order, into one in what `compute` gives."""
        return slope if self.back is None else self.back.pull_back(self._fitted, slope)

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
