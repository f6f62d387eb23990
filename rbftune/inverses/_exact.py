from collections.abc import Iterable

from rbftune.inverses._base import Inverse
from rbftune.parts import Solution, System
from rbftune.regularizers import Regularizer


class Exact(Inverse):
    """Factor the whole kernel matrix, as the regularizer sees fit."""

    name = "exact"
    is_exact = True

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        return [regularizer.solve(system)]
