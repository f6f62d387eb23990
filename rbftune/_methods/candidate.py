"""The parts wired together for one candidate, and what they make of one dense problem."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rbftune._base import Array, SettingsError, UnsolvableError, linalg
from rbftune._core import Fold, FoldEvaluation, Folds, Nodes, System, error_variances
from rbftune._core.solution import Solution
from rbftune._covariances.joint import joined
from rbftune._covariances.node import Node
from rbftune._data.rescaling import Rescaling
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.cv._base import scheme_errors, uses_holdout
from rbftune.inverses import Exact, Inverse
from rbftune.regularizers import Regularizer


class Sample(NamedTuple):
    """One dense problem on which candidates are scored."""

    nodes: Nodes
    folds: Folds

    @property
    def system_folds(self) -> Folds:
        slopes = self.nodes.slopes
        return self.folds if slopes is None else slopes.left_out_in(self.folds, len(self.nodes))


class Validation(NamedTuple):
    """Results at the scored entries of some folds.

    `errors` are the CV scheme's own. `holdout` are the fast formula's, which calibrate the
    standard deviation against `variances` whether or not the scheme was run.
    """

    errors: Array
    holdout: Array
    variances: Array


@dataclass(frozen=True)
class Candidate:
    """Parts with every number filled in."""

    covariance: Node
    regularizer: Regularizer
    inverse: Inverse
    cv: CVScheme
    criterion: Criterion
    rescaling: Rescaling = field(default_factory=Rescaling)  # which the caller applies to the data
    solver: Callable[[System], Solution] | None = None  # as in `System`

    def exact(self) -> "Candidate":
        return self if self.inverse.is_exact else replace(self, inverse=Exact())

    def system(self, nodes: Nodes) -> System:
        return self.regularizer.prepare(System(*joined(nodes, self.covariance), 0.0, self.solver))

    def solve(self, nodes: Nodes) -> Solution:
        """The exact solution."""
        return next(iter(self.exact().inverse.solve(self.system(nodes), self.regularizer)))

    def suits_pieces(self, nodes: Nodes) -> bool:
        """Whether small parts of these nodes can be solved as `Pieces`, with one ridge for all."""
        if not (nodes.is_large and self.covariance.compiles and self.regularizer.only_shifts):
            return False
        return (
            self.system(nodes).ridge
            == self.system(nodes.take(np.arange(len(nodes) // 2 + 1))).ridge
        )

    def evaluations(self, sample: Sample) -> Iterator[FoldEvaluation]:
        """One for each repeat of the inverse strategy."""
        nodes, folds, repeat = sample.nodes, sample.system_folds, -1
        system = self.system(nodes)
        refits = Refits(self, nodes, system.ridge)
        for repeat, solution in enumerate(self.inverse.solve(system, self.regularizer)):
            refit = partial(refits, repeat=repeat)
            if self.inverse.is_sparse:
                refit = partial(_conditioned, solution)
            errors = partial(scheme_errors, self.cv, solution, folds, refit)
            yield FoldEvaluation(solution, folds, errors, uses_holdout(self.cv))
        if repeat < 0:
            raise SettingsError(f"The inverse strategy {self.inverse.name!r} gave no solution.")

    def rescaled(self, sample: Sample) -> Iterator[FoldEvaluation]:
        """As `evaluations`, for a sample that is not rescaled yet. The errors are in its units."""
        (nodes, folds), rescaling = sample, self.rescaling
        for evaluation in self.evaluations(Sample(rescaling.nodes(nodes), folds)):
            evaluation.back = rescaling.back(nodes.y, folds.tested)
            yield evaluation

    def validate(self, sample: Sample, solution: Solution, run_scheme: bool) -> Validation:
        """Cross-validate what `solve` gave."""
        nodes, folds, system = sample.nodes, sample.system_folds, solution.system
        if run_scheme:
            refits = Refits(self.exact(), nodes, system.ridge)
            errors = scheme_errors(self.cv, solution, folds, refits)
        else:
            errors = solution.holdout(folds)
        try:
            holdout = errors if uses_holdout(self.cv) or not run_scheme else solution.holdout(folds)
            variances = error_variances(solution, folds)
        except UnsolvableError:  # the errors stand; only the standard deviation is lost
            return Validation(errors, errors, np.full(len(errors), np.nan))
        return Validation(errors, holdout, variances)

    def probe(self, samples: Iterable[Sample]) -> tuple[Array, Array]:
        """The errors and their variances on further folds, for one sample after another."""
        found = []
        for sample in samples:
            try:
                with linalg.solving(len(sample.nodes)):
                    found.append(self.validate(sample, self.solve(sample.nodes), False)[1:])
            except UnsolvableError:
                unknown = np.full((len(sample.folds.tested), sample.nodes.y.shape[1]), np.nan)
                found.append((unknown, unknown[:, 0]))
        errors, variances = map(np.concatenate, zip(*found, strict=True))
        return errors, variances

    def caveats(self, solution: Solution) -> tuple[str, ...]:
        """In the solution's own words, since it may be a plugin's."""
        return tuple(solution.caveats()) if uses_holdout(self.cv) else ()


def _conditioned(solution: Solution, fold: Fold) -> Array:
    """The refit under the covariance that a sparse M stands for. With K, its c predicts badly."""
    return solution.holdout([fold])


class Refits:
    """Real fits without one fold. Each fold is fitted once for all repeats."""

    def __init__(self, candidate: Candidate, nodes: Nodes, ridge: float) -> None:
        self._candidate, self._nodes, self._ridge = candidate, nodes, ridge
        self._errors: dict[tuple[bytes, bytes], list[Array]] = {}

    def __call__(self, fold: Fold, repeat: int = 0) -> Array:
        if (key := (fold.test.tobytes(), fold.omit.tobytes())) not in self._errors:
            self._errors[key] = list(self._refit(fold))
        return self._errors[key][repeat]

    def _refit(self, fold: Fold) -> Iterator[Array]:
        whole, candidate = self._nodes, self._candidate
        kept = np.setdiff1d(np.arange(len(whole)), fold.omit)
        training, covariance = joined(whole.for_refit(kept), candidate.covariance)
        system, test = System(training, covariance, self._ridge), whole.points[fold.test]
        cross = covariance.matrix(*map(covariance.place, (test, training.points)))
        polynomials = training.tail.monomials(test) @ training.tail.change
        for each in candidate.inverse.solve(system, candidate.regularizer):
            yield whole.y[fold.test] - cross @ each.coefficients - polynomials @ each.tail_weights()
