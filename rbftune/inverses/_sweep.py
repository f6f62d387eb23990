from collections.abc import Iterable

from rbftune._core.solution import Solution
from rbftune._core.spectrum import SpectralSolution
from rbftune._core.system import System
from rbftune.inverses._base import Inverse
from rbftune.regularizers import Regularizer


class RidgeSweep(Inverse):
    """Stands in for `exact` in a search that varies nothing but the ridge. It has no hook."""

    name = "exact"
    is_exact = True

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        return [SpectralSolution(system)]
