"""One candidate's solution and its cross-validation errors, as a criterion sees them."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from rbftune._base.errors import SettingsError, UnsolvableError
from rbftune._base.types import Array, Index
from rbftune._core.folds import Fold, Folds
from rbftune._core.solution import Solution

if TYPE_CHECKING:
    from rbftune.cv import CVScheme


class Evaluation:
    """What a criterion can ask about one candidate. Errors are computed only when read.

    Attributes:
        solution: The solved system.
    """

    def __init__(
        self, solution: Solution, scheme: "CVScheme", folds: Folds, refit: Callable[[Fold], Array]
    ) -> None:
        self.solution = solution
        self._scheme, self._folds, self._refit = scheme, folds, refit
        self._pooled: tuple[float, int] | None = None  # the likelihood's sums over all patches

    @cached_property
    def errors(self) -> Array:
        """The CV errors, sorted by row: a vector, or one column for each of several outputs."""
        return by_row(self._entry_errors, self._folds.tested)

    @property
    def rows(self) -> Index:
        """The system's row for each error. A scheme may score a row twice, or never."""
        return np.sort(self._folds.tested)

    @cached_property
    def _entry_errors(self) -> Array:
        """The errors (scored entries, m), in the folds' order."""
        errors = np.asarray(self._scheme.errors(self.solution, self._folds, self._refit))
        shape = (len(self._folds.tested), self.solution.system.y.shape[1])
        if errors.shape != shape:
            raise SettingsError(
                f"The CV scheme {self._scheme.name!r} and the solution gave errors of shape "
                f"{errors.shape}, not {shape}. Check the part with rbftune.testing.check_plugin."
            )
        if not np.isfinite(errors).all():
            raise UnsolvableError("the cross-validation errors are not finite")
        return errors


def by_row(errors: Array, rows: Index) -> Array:
    """Errors in the form that `Criterion.loss` takes."""
    ordered = errors[np.argsort(rows, kind="stable")]
    return ordered[:, 0] if ordered.shape[1] == 1 else ordered
