from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveInt

import rbftune


class RepeatedKFold(rbftune.CVScheme):
    """Several shuffles into k folds, so that the choice depends less on one of them.

    Attributes:
        k: The number of folds in each shuffle. Groups go into them whole, in equal numbers.
        repeats: The number of shuffles. All share one factorisation.
        seed: Seeds the shuffles.
    """

    name = "repeated_kfold"
    k: Annotated[int, Field(ge=2)] = 5
    repeats: PositiveInt = 5
    seed: NonNegativeInt = 0

    def folds(self, X: NDArray[np.float64], groups: NDArray[np.intp] | None) -> list[rbftune.Fold]:
        labels = np.arange(len(X)) if groups is None else groups
        count, generator = labels.max() + 1, np.random.default_rng(self.seed)
        if self.k > count:
            units = "distinct points" if groups is None else "groups"
            raise rbftune.SettingsError(f"k={self.k} is more than the {count} {units}. Lower k.")
        shuffles = [generator.permutation(count)[labels] % self.k for _ in range(self.repeats)]
        return [rbftune.Fold(np.flatnonzero(fold == i)) for fold in shuffles for i in range(self.k)]
