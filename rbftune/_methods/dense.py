"""One system for all the points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbftune._base import linalg
from rbftune._base.errors import UnsolvableError
from rbftune._base.memory import require_doubles
from rbftune._base.types import Array, Index
from rbftune._base.work import Work
from rbftune._core.cholesky import CholeskySolution, variance_factor
from rbftune._core.trend import Monomials
from rbftune._methods.base import Fitted, Method, for_keeping, validate
from rbftune._methods.candidate import Sample, Setup
from rbftune._methods.surface import Expansion, Surface, kriging_variances

THREADS_PAY_FROM = 1000  # points


@dataclass(frozen=True)
class ExpansionSurface(Surface):
    """Kernels at some of the training rows, and one polynomial."""

    centres: Index
    coefficients: Array
    tail_centre: Array
    tail_scale: Array
    polynomial: Array

    @property
    def centre_count(self) -> int:
        return len(self.centres)

    @cached_property
    def _expansion(self) -> Expansion:
        system = self.system
        monomials = Monomials(system._nodes.degree, self.tail_centre, self.tail_scale)
        centres = system.points[self.centres]
        return Expansion(
            system._kernel, system._epsilon, centres, self.coefficients, monomials, self.polynomial
        )

    def values(self, points: Array) -> Array:
        return self._expansion.values(points)

    def slopes(self, points: Array) -> Array:
        return self._expansion.slopes(points)


@dataclass(frozen=True)
class DenseSurface(ExpansionSurface):
    @cached_property
    def _factor(self) -> CholeskySolution:
        return variance_factor(self.system)

    def variances(self, points: Array) -> Array:
        return kriging_variances(self._factor, points)


class Dense(Method):
    surface = DenseSurface

    @classmethod
    def check_setup(cls, setup: Setup, n: int) -> None:
        purpose = f"A dense fit of {n:,} points"
        if not setup.inverse.is_exact:
            purpose += ", which tuning ends in even after a sketched search,"
        require_doubles((setup.regularizer.dense_matrices + 0.25) * n * n, purpose)

    def samples(self, metric: float | Array) -> list[Sample]:
        assert self.folds is not None
        return [Sample(self.nodes(), self.folds)]

    def fit(self, setup: Setup, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Fitting")
        system, validation = setup.system(self.nodes()), None
        with linalg.one_thread(len(system) < THREADS_PAY_FROM):
            solution = setup.solve(system)
            try:
                if self.folds is not None:
                    validation = validate(setup, solution, self.folds, run_scheme)
            except UnsolvableError:
                if run_scheme:
                    raise
            tail, c = system._nodes.tail, solution.coefficients
            polynomial = tail.change @ solution._trend()
        if not (np.isfinite(c).all() and np.isfinite(polynomial).all()):
            raise UnsolvableError("the coefficients are not finite")
        kept = np.flatnonzero(c.any(axis=1)) if c.any() else np.arange(len(c))
        centre, scale = tail.monomials.centre, tail.monomials.scale
        surface = DenseSurface(for_keeping(system), kept, c[kept], centre, scale, polynomial)
        caveats = tuple(solution.caveats()) if setup.cv._uses_holdout else ()
        return Fitted(surface, validation, caveats)
