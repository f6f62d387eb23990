from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

from rbftune._base.types import Array, Index
from rbftune._core.folds import Fold
from rbftune._core.solution import Solution
from rbftune._parts.part import Part


class CVScheme(Part):
    """Splits the rows into folds. Only `folds` is required.

    Attributes:
        is_exact: Whether `errors` equals what real refits give.
    """

    is_exact: ClassVar[bool] = True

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

    @property
    def _uses_holdout(self) -> bool:
        return type(self).errors is CVScheme.errors
