from collections.abc import Iterable

from rbftune._core import Solution, SpectralSolution, System
from rbftune.inverses._base import Inverse
from rbftune.regularizers import Regularizer


class Exact(Inverse):
    """Factor the whole kernel matrix, as the regularizer sees fit."""

    name = "exact"
    is_exact = True

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        return [regularizer.solve(system)]


class RidgeSweep(Inverse):
    """Stands in for `exact` in a search that varies nothing but the ridge. It has no hook."""

    name = "exact"
    is_exact = True

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        return [SpectralSolution(system)]
