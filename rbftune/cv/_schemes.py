from collections.abc import Callable, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rbftune.cv._base import CVScheme
from rbftune.parts import (
    Array,
    Count,
    Fold,
    Folds,
    Index,
    Seed,
    SettingsError,
    Solution,
    leave_one_out,
)

_DEFAULT_P = 2


class Loocv(CVScheme):
    """Leave one row out, by Rippa's formula. With `groups`, leave one group out."""

    name = "loocv"
    uses_holdout = True

    def folds(self, X: Array, groups: Index | None) -> Sequence[Fold]:
        return leave_one_out(len(X)) if groups is None else Folds.from_labels(groups)


class Era(CVScheme):
    """Leave out disjoint random folds, by the extended Rippa algorithm.

    With neither `p` nor `k`, p is 2, or each group is one fold.

    Attributes:
        p: Leave p rows out: ⌊n/p⌋ folds of nearly equal size. Refused with `groups`.
        k: The number of folds, in place of `p`. Groups are packed into them whole.
        seed: Seeds the shuffle.
    """

    name = "era"
    uses_holdout = True
    p: Count | None = None
    k: Annotated[Count, Field(ge=2)] | None = None
    seed: Seed = 0

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.p is not None and self.k is not None:
            raise ValueError(f"give {self.name} p or k, not both")
        return self

    def folds(self, X: Array, groups: Index | None) -> Sequence[Fold]:
        if groups is not None:
            return Folds.from_labels(self._pack(groups))
        n, p = len(X), self.p or _DEFAULT_P
        k = self.k or n // p
        if not 2 <= k <= n:
            setting, needed = (f"k={k}", k) if self.k else (f"p={p}", 2 * p)
            raise SettingsError(
                f"{self.name} with {setting} needs at least {needed} distinct points, and there "
                f'are {n}. Lower it, or use cv="loocv".'
            )
        labels = np.empty(n, dtype=np.intp)
        sizes = n // k + (np.arange(k) < n % k)
        labels[np.random.default_rng(self.seed).permutation(n)] = np.repeat(np.arange(k), sizes)
        return Folds.from_labels(labels)

    def _pack(self, groups: Index) -> Index:
        """Each row's fold: the largest groups go first, each into the emptiest fold."""
        if self.p is not None:
            raise SettingsError(
                "p cannot be used with groups, since a group is never split. "
                "Drop p to leave one group out at a time, or give k."
            )
        if self.k is None:
            return groups
        sizes = np.bincount(groups)
        if self.k > len(sizes):
            raise SettingsError(f"k={self.k} is more than the {len(sizes)} groups. Lower k.")
        shuffled = np.random.default_rng(self.seed).permutation(len(sizes))
        fold, loads = np.empty_like(sizes), np.zeros(self.k)
        for group in shuffled[np.argsort(-sizes[shuffled], kind="stable")]:
            fold[group] = loads.argmin()
            loads[fold[group]] += sizes[group]
        return fold[groups]


class Naive(Era):
    """The folds of `era`, each really refitted. Slow: it is the check on the fast formulas."""

    name = "naive"
    uses_holdout = False

    def errors(
        self, solution: Solution, folds: Sequence[Fold], refit: Callable[[Fold], Array]
    ) -> Array:
        return np.concatenate([refit(fold) for fold in folds])
