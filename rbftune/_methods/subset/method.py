"""A few centres fitted to all rows: for many points in many dimensions."""

from dataclasses import dataclass
from typing import Any

from rbftune._base import Array, UnsolvableError, UnsupportedError, Work, require_doubles
from rbftune._core.derivatives import Derivatives
from rbftune._methods.base import Fitted, Method
from rbftune._methods.candidate import Candidate, Sample, Validation
from rbftune._methods.solver import MOST_ROWS_KEPT, FactorCache
from rbftune._methods.subset.features import POOL, Features, choose_centres
from rbftune._methods.subset.ridge import RidgeSolution
from rbftune._methods.surface import ExpansionSurface
from rbftune.cv._base import scheme_errors, uses_holdout
from rbftune.regularizers import Regularizer

_SAMPLE = 1500  # rows on which candidates are scored


@dataclass(frozen=True)
class SubsetSurface(ExpansionSurface):
    method = "subset"
    unlike_one_system = "a subset of centres"

    @property
    def _solution(self) -> RidgeSolution:
        def solve() -> RidgeSolution:
            features = Features(self.nodes, self.covariance, self.centres)
            return RidgeSolution(features, self.ridge, Work())

        return self.cache.get(RidgeSolution, solve)

    def variances(self, points: Array) -> Array:
        return self._solution.variances(points)

    def covariances(self, points: Array) -> Array:
        m, r = len(points), len(self.centres)
        require_doubles(m * (m + 4 * r), f"The covariance of {m:,} points", "Give fewer points.")
        return self._solution.covariances(points)

    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        return self._solution.covariance_sums(probes, points, weights)

    def weights(self, points: Array, operator: Derivatives, regularizer: Regularizer) -> Array:
        return self._solution.weights(*self.expansion.basis(points, operator), self.cache)

    def left_out(self) -> Array:
        return self._solution.left_out(self.nodes.y, self.cache)

    def _solved(self, y: Array, regularizer: Regularizer) -> dict[str, Any]:
        c, polynomial = self._solution.solve(y, self.cache)
        return {"coefficients": c, "polynomial": polynomial}


class Subset(Method):
    surface = SubsetSurface
    least_ridge = 1e-4  # too small to smooth anything, yet it lets nearly every row be a centre

    def check(self, candidate: Candidate) -> None:
        if not candidate.regularizer.only_shifts:
            raise UnsupportedError(
                'method="subset" picks its own centres and solves by ridge regression, '
                f'so it cannot use the regularizer {candidate.regularizer.name!r}. Use "tikhonov".'
            )
        require_doubles(2 * min(len(self.data), POOL) ** 2, "Choosing centres", "Free some memory.")

    def samples(self, metric: float | Array) -> list[Sample]:
        """A dense problem on random rows. Its λ, a ratio of noise to signal, suits all rows."""
        return [self.random_sample(_SAMPLE)]

    def fit(self, candidate: Candidate, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Choosing centres")
        nodes, covariance, validation = self.nodes(), candidate.covariance, None
        ridge = candidate.system(nodes).ridge
        centres = choose_centres(nodes, covariance, ridge, self.data.shuffled(), POOL)
        work.stage(f"Fitting {len(centres):,} centres", len(nodes))
        cache = FactorCache() if len(nodes) <= MOST_ROWS_KEPT else None
        solution = RidgeSolution(Features(nodes, covariance, centres), ridge, work, cache=cache)
        try:
            if (folds := self.folds) is not None:
                work.stage("Cross-validating", len(folds.row))
                errors, variances = solution.holdout_with_variances(folds)
                validation = Validation(errors, errors, variances)
                if run_scheme and not uses_holdout(candidate.cv):
                    own = scheme_errors(candidate.cv, solution, folds, solution.refit)
                    validation = Validation(own, errors, variances)
        except UnsolvableError:
            if run_scheme:
                raise
        surface = SubsetSurface.of(nodes, covariance, ridge, centres, *solution.expansion())
        if cache is not None:
            cache.keep(RidgeSolution, solution.without_progress())
            surface.use_cache(cache)
        return Fitted(surface, validation)
