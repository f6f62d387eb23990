"""A few centres fitted to all rows: for many points in many dimensions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbftune._base.errors import UnsolvableError, UnsupportedError
from rbftune._base.memory import require_doubles
from rbftune._base.types import Array
from rbftune._base.work import Work
from rbftune._core.evaluation import Evaluation
from rbftune._methods.base import Fitted, Method, Validation, for_keeping, sample_of
from rbftune._methods.candidate import Sample, Setup
from rbftune._methods.dense import ExpansionSurface
from rbftune._methods.subset.features import POOL, Features, choose_centres
from rbftune._methods.subset.ridge import RidgeSolution

_SAMPLE = 1500  # rows on which candidates are scored


@dataclass(frozen=True)
class SubsetSurface(ExpansionSurface):
    @cached_property
    def _solution(self) -> RidgeSolution:
        return RidgeSolution(Features(self.system, self.centres), self.centres, Work())

    def variances(self, points: Array) -> Array:
        return self._solution.variances(points)


class Subset(Method):
    surface = SubsetSurface

    @classmethod
    def check_setup(cls, setup: Setup, n: int) -> None:
        if not setup.regularizer._only_shifts:
            raise UnsupportedError(
                f'method="subset" picks its own centres and solves by ridge regression, so it '
                f'cannot use the regularizer {setup.regularizer.name!r}. Use "tikhonov".'
            )
        require_doubles(2 * min(n, POOL) ** 2, "Choosing centres", "Free some memory.")

    def samples(self, metric: float | Array, size: int = _SAMPLE) -> list[Sample]:
        """A dense problem on random rows. Its λ, a ratio of noise to signal, suits all rows."""
        assert self.folds is not None
        rows = np.sort(self.data.shuffled()[:size])
        return [sample_of(self.nodes(), self.folds, rows)]

    def fit(self, setup: Setup, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Choosing centres")
        system, validation = setup.system(self.nodes()), None
        centres = choose_centres(system, self.data.shuffled())
        work.stage(f"Fitting {len(centres):,} centres", len(system))
        solution = RidgeSolution(Features(system, centres), centres, work)
        try:
            if (folds := self.folds) is not None:
                work.stage("Cross-validating", len(folds.row))
                errors, variances = solution.holdout_with_variances(folds)
                validation = Validation(errors, errors, variances)
                if run_scheme and not setup.cv._uses_holdout:
                    own = Evaluation(solution, setup.cv, folds, solution.refit)._entry_errors
                    validation = validation._replace(errors=own)
        except UnsolvableError:
            if run_scheme:
                raise
        (c, polynomial), monomials = solution.expansion(), system._nodes.tail.monomials
        surface = SubsetSurface(
            for_keeping(system), centres, c, monomials.centre, monomials.scale, polynomial
        )
        return Fitted(surface, validation)
