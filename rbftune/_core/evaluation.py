"""One candidate's solution and its cross-validation errors, as a criterion sees them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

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


@dataclass(eq=False)
class FoldEvaluation(Evaluation):
    """The core's side of it. `compute` gives the errors (scored entries, m) in the folds' order."""

    solution: Solution
    folds: Folds
    compute: Callable[[], Array]
    by_holdout: bool  # whether those are the solution's own
    pooled: tuple[float, int] | None = None  # the likelihood's sums over all patches

    @cached_property
    def errors(self) -> Array:  # type: ignore[override]
        return by_row(self.compute(), self.folds.tested)

    @cached_property
    def rows(self) -> Index:  # type: ignore[override]
        return np.sort(self.folds.tested)


def by_row(errors: Array, rows: Index) -> Array:
    """Errors in the form that `Criterion.loss` takes."""
    ordered = errors[np.argsort(rows, kind="stable")]
    return ordered[:, 0] if ordered.shape[1] == 1 else ordered
