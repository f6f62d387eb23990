"""Scoring one candidate, with its gradient. This is what workers run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from time import perf_counter
from typing import Any, NamedTuple, cast

import numpy as np

from rbftune._base import Array, SettingsError, UnsolvableError, explained, linalg
from rbftune._core import Evaluation, FoldEvaluation, Nodes, SpectralSolution, System, can_decompose
from rbftune._core.conditioning import Conditioning
from rbftune._core.evaluation import share_variance
from rbftune._core.pieces import Pieces
from rbftune._covariances.family import Family
from rbftune._covariances.joint import log_scaling
from rbftune._covariances.leaf import Leaf
from rbftune._data.rescaling import Rescalings
from rbftune._methods.candidate import Candidate, Sample
from rbftune._parts.part import Parameter, by_name, middles
from rbftune._tuning import together
from rbftune._tuning.adjoints import Adjoint
from rbftune._tuning.record import Trial
from rbftune._tuning.settings import TunerSettings
from rbftune.cv._base import uses_holdout
from rbftune.inverses import Exact, Inverse

# A prior on the values: its cost in nats, and its gradient in the first few, as they are encoded.
Prior = Callable[[Sequence[float]], tuple[float, Array]]


class Scored(NamedTuple):
    trial: Trial
    slopes: Array  # NaN for each derivative that has no formula
    advised: bool = False  # whether the trial's failure comes with a remedy


@dataclass(frozen=True)
class Scorer:
    """Maps values (the family's, rescaling's and regularizer's) to a candidate and a score."""

    settings: TunerSettings
    family: Family
    rescalings: Rescalings
    samples: Sequence[Sample]
    prior: Prior | None = None
    inverse: Inverse | None = None  # in place of the settings'
    sweeps: bool = False  # whether one eigendecomposition serves every candidate

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        own = self.family.parameters
        typical = System(self.samples[0].nodes, self.family.covariance(middles(own)))
        parameters = (
            *own,
            *self.rescalings.parameters,
            *self.settings.regularizer.tunables(typical),
        )
        names = [parameter.name for parameter in parameters]
        if len(set(names)) < len(names):
            raise SettingsError(f"Two tuned parameters share a name: {names}. Fix one of them.")
        return parameters

    @property
    def size(self) -> int:
        """The number of rows in the largest system."""
        return max(sample.nodes.size for sample in self.samples)

    @property
    def by_likelihood(self) -> bool:
        return self.settings.criterion.is_likelihood

    @property
    def has_adjoint(self) -> bool:
        """G is the gradient in K of a solve of the whole system, and of nothing else."""
        if self.is_sparse:
            return self.by_likelihood
        inverse = self.inverse or self.settings.inverse
        return inverse.is_exact and self.settings.regularizer.only_shifts

    @property
    def is_sparse(self) -> bool:
        return (self.inverse or self.settings.inverse).is_sparse

    @property
    def entries(self) -> int:
        """The size of the largest matrix, as it is held."""
        return (self.inverse or self.settings.inverse).matrix_entries(self.size)

    def exact(self) -> "Scorer":
        return self if self.settings.inverse.is_exact else replace(self, inverse=Exact())

    def sweeping(self) -> "Scorer":
        """Where only the ridge varies, one eigendecomposition can serve every candidate."""
        own, roles = self.settings, [parameter.role for parameter in self.parameters]
        exact = (self.inverse or own.inverse).is_exact
        plain = exact and own.regularizer.only_shifts and uses_holdout(own.cv)
        plain &= self.samples[0].nodes.slopes is None
        sweeps = roles == ["ridge"] and plain and can_decompose(self.size)
        return replace(self, sweeps=True) if sweeps else self

    def bind(self, values: Sequence[float]) -> Candidate:
        split, own = len(self.family.parameters), self.settings
        last = split + len(self.rescalings.parameters)
        tuned = by_name(self.parameters[last:], values[last:])
        regularizer = own.regularizer.bind(tuned) if tuned else own.regularizer
        covariance = self.family.covariance(values[:split])
        parts = regularizer, self.inverse or own.inverse, own.cv, own.criterion
        solver = SpectralSolution if self.sweeps else None
        return Candidate(covariance, *parts, self.rescalings.bind(values[split:last]), solver)

    def score_each(self, candidates: Sequence[Sequence[float]]) -> list[Scored]:
        return [self.score(values) for values in candidates]

    def score(
        self, values: Sequence[float], gradient: bool = False, errors: list[Array] | None = None
    ) -> Scored:
        """Each sample's CV errors are appended to `errors`, if that is given."""
        start, candidate, slopes = perf_counter(), self.bind(values), np.full(len(values), np.nan)
        named, sketched = by_name(self.parameters, values), not candidate.inverse.is_exact
        epsilon = next(candidate.covariance.find(Leaf)).epsilon

        def trial(score: float | None = None, failure: str | None = None, **more: Any) -> Trial:
            seconds = perf_counter() - start
            return Trial(epsilon, named, score, failure, sketched, seconds=seconds, **more)

        try:
            with linalg.solving(self.size):
                at_once = errors is None and together.suits(candidate, self.samples)
                how = self._together if at_once else partial(self._in_turn, errors=errors)
                scores, found, (condition, rank) = how(candidate, values if gradient else None)
        except (UnsolvableError, np.linalg.LinAlgError) as error:
            failure, advised = explained(error)
            return Scored(trial(failure=failure), slopes * np.nan, advised)
        share = 1.0 if self.by_likelihood else 1 / len(scores)
        score, slopes = share * sum(scores), share * np.sum(found or [slopes], axis=0)
        if self.prior is not None:
            cost, pull = self.prior(values)
            score += cost
            slopes[: len(pull)] += pull
        if not np.isfinite(score):
            return Scored(trial(failure="the criterion is not finite"), slopes)
        return Scored(trial(score, scores=tuple(scores), condition=condition, rank=rank), slopes)

    def _in_turn(
        self, candidate: Candidate, values: Sequence[float] | None, errors: list[Array] | None
    ) -> tuple[list[float], list[Array], Conditioning]:
        """The samples' scores, their slopes if given the `values`, and the first's conditioning."""
        scores, slopes = list[float](), []
        slopes_on = None if values is None else self._slopes(values, candidate)
        for nodes, evaluation in self._evaluations(candidate):
            if not scores:
                conditioning = evaluation.solution.conditioning()
            jacobian = 0.0
            if self.by_likelihood:
                scaling = log_scaling(candidate.rescaling.nodes(nodes), candidate.covariance)
                jacobian = candidate.rescaling.log_jacobian(nodes)
                jacobian += scaling and scaling * evaluation.energy.outputs
            scores.append(float(candidate.criterion.objective(evaluation)) - jacobian)
            if errors is not None:
                errors.append(evaluation.errors)
            if slopes_on is not None:
                slopes.append(slopes_on(nodes, evaluation))
        return scores, slopes, conditioning

    def _together(
        self, candidate: Candidate, values: Sequence[float] | None
    ) -> tuple[list[float], list[Array], Conditioning]:
        first, rescaling = self.samples[0].nodes, candidate.rescaling
        key = Pieces, len(self.samples)
        given = first.cached(key, lambda: Pieces.joined([own.nodes for own in self.samples]))
        ridge = candidate.system(rescaling.nodes(first)).ridge
        whole = together.Together(candidate, cast(Pieces, rescaling.nodes(given)), ridge)
        jacobians = np.add.reduceat(rescaling.log_slopes(given), given.starts[:-1])
        scores = (list(map(candidate.criterion.objective, whole.patches)) - jacobians).tolist()
        slopes = [] if values is None else [self._slopes(values, candidate)(given, whole)]
        return scores, slopes, whole.solved.conditioning()

    def _evaluations(self, candidate: Candidate) -> Iterable[tuple[Nodes, FoldEvaluation]]:
        found = ((one.nodes, each) for one in self.samples for each in candidate.rescaled(one))
        if len(self.samples) == 1 or not self.by_likelihood:
            return found
        held = list(found)
        share_variance([evaluation for _, evaluation in held])
        return held

    def _slopes(
        self, values: Sequence[float], candidate: Candidate
    ) -> Callable[[Nodes, Evaluation], Array]:
        """As a function of the sample. The samples share the transform's neighbours."""
        if not self.has_adjoint:
            return lambda *_: np.full(len(values), np.nan)
        own = values[len(self.family.parameters) :][: len(self.rescalings.parameters)]
        neighbours = self.rescalings.around(own) if self.by_likelihood else []
        return Adjoint(self.family, self.rescalings, self.parameters, values, candidate, neighbours)
