from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from rbftune._base import Array, Index, SettingsError, UnsolvableError
from rbftune._core import Fold, Folds, Solution
from rbftune._parts.part import Part


class CVScheme(Part):
    """Splits the rows into folds. Only `folds` is required.

    Attributes:
        is_exact: Whether `errors` equals what real refits give.
        uses_holdout: Whether `errors` is the solution's `holdout`, which has a gradient.
    """

    is_exact: ClassVar[bool] = True
    uses_holdout: ClassVar[bool] = True
    _assumed_of: ClassVar[Mapping[str, str]] = {"uses_holdout": "errors"}

    @abstractmethod
    def folds(self, X: Array, groups: Index | None) -> Sequence[Fold]:
        """The folds, drawn once for all candidates. They may overlap, or score a row twice.

        `X` is (n, d), in the user's units. `groups` numbers each row's group from 0. Whatever is
        returned, the core also omits the rest of a scored row's group and of its location.
        """

    def errors(
        self, solution: Solution, folds: Sequence[Fold], refit: Callable[[Fold], Array]
    ) -> Array:
        """The errors (scored rows, m) at each fold's test rows, fold after fold.

        `refit(fold)` gives one fold's errors from a real fit without its omitted rows.
        """
        return solution.holdout(folds)


def uses_holdout(scheme: CVScheme) -> bool:
    """A scheme that is not exact may have inherited the claim."""
    return scheme.uses_holdout and scheme.is_exact


def scheme_errors(
    scheme: CVScheme, solution: Solution, folds: Folds, refit: Callable[[Fold], Array]
) -> Array:
    """`scheme.errors`, checked."""
    errors = np.asarray(scheme.errors(solution, folds, refit))
    if errors.shape != (shape := (len(folds.tested), solution.system.y.shape[1])):
        raise SettingsError(
            f"The CV scheme {scheme.name!r} and the solution gave errors of shape "
            f"{errors.shape}, not {shape}. Check the part with rbftune.testing.check_plugin."
        )
    if not np.isfinite(errors).all():
        raise UnsolvableError("the cross-validation errors are not finite")
    return errors
