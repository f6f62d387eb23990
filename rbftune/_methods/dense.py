"""One system for all the points."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbftune._base import Array, Index, UnsolvableError, Work, linalg, require_doubles, warning
from rbftune._core import Kriging
from rbftune._core.derivatives import Derivatives
from rbftune._methods.base import Fitted, Method
from rbftune._methods.candidate import Candidate, Sample
from rbftune._methods.sloped import FEWER_SLOPES, SlopedSurface
from rbftune._methods.solver import MOST_ROWS_KEPT, Solver, Stack, inverse_diagonal, solve_and_keep
from rbftune._methods.surface import KrigedSurface
from rbftune.cv._base import uses_holdout
from rbftune.regularizers import Regularizer


@dataclass(frozen=True)
class DenseSurface(KrigedSurface):
    method = "dense"

    @property
    def _kriging(self) -> Kriging:
        return self.cache.get(Kriging, lambda: Kriging(self.nodes, self.covariance, self.ridge))

    def _solver(self, regularizer: Regularizer) -> Solver:
        return self.cache.get(
            Solver, lambda: Solver.of(self.nodes, self.covariance, self.ridge, regularizer)
        )

    def weights(self, points: Array, operator: Derivatives, regularizer: Regularizer) -> Array:
        every = replace(self.expansion, centres=self.covariance.place(self.nodes.points))
        return self._solver(regularizer).weights(*every.basis(points, operator))

    def left_out(self) -> Array:
        given = self.nodes, self.covariance, self.ridge, self.cache.peek(Solver)
        c = np.zeros(self.nodes.y.shape)
        c[self.centres] = self.coefficients
        return c / self.cache.get(inverse_diagonal, lambda: inverse_diagonal(*given))[:, None]

    def _solved(self, y: Array, regularizer: Regularizer) -> dict[str, Any]:
        c, (polynomial,) = Stack([self._solver(regularizer)]).solve(y)
        return {
            "centres": (kept := _carrying(c)),
            "coefficients": c[kept],
            "polynomial": polynomial,
        }


def _carrying(c: Array) -> Index:
    return np.flatnonzero(c.any(axis=1)) if c.any() else np.arange(len(c))


class Dense(Method):
    surface = DenseSurface
    fits_slopes = True

    def check(self, candidate: Candidate) -> None:
        n, matrices = len(self.data), candidate.regularizer.dense_matrices + 0.25
        if self.data.slopes is not None:
            purpose = f"A fit of {self.data.size:,} values and slopes"
            require_doubles((matrices + 7) * self.data.size**2, purpose, FEWER_SLOPES)
        matrices += 0.5 * (n <= MOST_ROWS_KEPT)
        purpose = f"A dense fit of {n:,} points"
        if not candidate.inverse.is_exact:
            purpose += ", which tuning ends in even after a sketched search,"
        require_doubles(matrices * n * n, purpose)
        if self.folds is None:
            return
        # Large folds, heavy overlap and refits each take memory beside the factor.
        p = int(self.folds.sizes.max())
        matrices += (len(self.folds.row) > 3 * n) + (0 if uses_holdout(candidate.cv) else 1.25)
        require_doubles(
            matrices * n * n + p * (n + 5 * p),
            f"Cross validation by {candidate.cv.name!r} of {n:,} points, up to {p:,} to a fold,",
            'Use smaller folds or groups, cv="loocv", or method="patches" or "subset".',
        )

    def samples(self, metric: float | Array) -> list[Sample]:
        assert self.folds is not None
        return [Sample(self.nodes(), self.folds)]

    def fit(self, candidate: Candidate, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Fitting")
        nodes, validation = self.nodes(), None
        with linalg.solving(nodes.size):
            solution, solver = solve_and_keep(candidate, nodes, len(nodes))
            try:
                if self.folds is not None:
                    validation = candidate.validate(Sample(nodes, self.folds), solution, run_scheme)
            except UnsolvableError:
                if run_scheme:
                    raise
            c, trend = solution.coefficients, solution.tail_weights()
        if not (np.isfinite(c).all() and np.isfinite(trend).all()):
            raise UnsolvableError("the coefficients are not finite")
        caveats = tuple(warning("text", text=text) for text in candidate.caveats(solution))
        if nodes.slopes is not None:
            return Fitted(
                SlopedSurface.solved(nodes, candidate.covariance, solution), validation, caveats
            )
        kept, ridge, trend = _carrying(c), solution.system.ridge, nodes.tail.change @ trend
        surface = DenseSurface.of(nodes, candidate.covariance, ridge, kept, c[kept], trend)
        if solver is not None:
            nodes.memo.clear()  # the solver would keep it alive
            surface.cache.keep(Solver, solver)
        return Fitted(surface, validation, caveats)
