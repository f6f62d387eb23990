"""Scoring one candidate, with its gradient. This is what workers run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbftune._base import linalg
from rbftune._base.errors import SettingsError, UnsolvableError
from rbftune._base.types import Array
from rbftune._core.evaluation import Evaluation
from rbftune._core.system import System
from rbftune._methods.candidate import Sample, Setup
from rbftune._methods.dense import THREADS_PAY_FROM
from rbftune._parts.parameter import Parameter
from rbftune._tuning.shape import Shape
from rbftune._tuning.trial import Trial
from rbftune.criteria._likelihood import share_variance

# A prior on the values: its cost in nats, and its gradient in the first few, as they are encoded.
Prior = Callable[[Sequence[float]], tuple[float, Array]]


@dataclass(frozen=True)
class Scorer:
    """Maps values (the shape's, the kernel's, then the regularizer's) to a setup and a score."""

    setup: Setup
    shape: Shape
    samples: Sequence[Sample]
    prior: Prior | None = None

    @cached_property
    def _tunables(self) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
        middle = [p.decode((p.encode(p.low) + p.encode(p.high)) / 2) for p in self.shape.parameters]
        kernel, nodes = self.setup.kernel, self.samples[0].nodes
        epsilon = self.shape.epsilon(middle)
        own = tuple(kernel.tunables(System(nodes, kernel, epsilon)))
        if own:
            kernel = kernel.bind(
                {p.name: p.decode((p.encode(p.low) + p.encode(p.high)) / 2) for p in own}
            )
        return own, tuple(self.setup.regularizer.tunables(System(nodes, kernel, epsilon)))

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        parameters = (*self.shape.parameters, *self._tunables[0], *self._tunables[1])
        names = [parameter.name for parameter in parameters]
        if len(set(names)) < len(names):
            raise SettingsError(f"Two tuned parameters share a name: {names}. Fix one of them.")
        return parameters

    @property
    def size(self) -> int:
        """The number of rows in the largest system."""
        return max(len(sample.nodes) for sample in self.samples)

    @property
    def has_adjoint(self) -> bool:
        """G is the gradient in K of an exact solve of the whole system, and of nothing else."""
        return self.setup.inverse.is_exact and self.setup.regularizer._only_shifts

    def bind(self, values: Sequence[float]) -> Setup:
        named = {p.name: float(value) for p, value in zip(self.parameters, values, strict=True)}
        kernel, regularizer = self.setup.kernel, self.setup.regularizer
        of_kernel, of_regularizer = ({p.name: named[p.name] for p in own} for own in self._tunables)
        return replace(
            self.setup,
            epsilon=self.shape.epsilon(values[: len(self.shape.parameters)]),
            kernel=kernel.bind(of_kernel) if of_kernel else kernel,
            regularizer=regularizer.bind(of_regularizer) if of_regularizer else regularizer,
        )

    def trials(self, candidates: Sequence[Sequence[float]]) -> list[Trial]:
        return [self.trial(values)[0] for values in candidates]

    def trial(self, values: Sequence[float], gradient: bool = False) -> tuple[Trial, Array]:
        """The trial and its gradient, with NaN for each derivative that has no formula."""
        setup, slopes = self.bind(values), np.full(len(values), np.nan)
        named = {p.name: float(value) for p, value in zip(self.parameters, values, strict=True)}
        trial = Trial(setup.epsilon, named, None, None, not setup.inverse.is_exact)
        try:
            with linalg.one_thread(self.size < THREADS_PAY_FROM), np.errstate(all="ignore"):
                found = [
                    (
                        float(setup.criterion.objective(evaluation)),
                        self._slopes(setup, evaluation, values) if gradient else slopes,
                    )
                    for evaluation in self._evaluations(setup)
                ]
        except (UnsolvableError, np.linalg.LinAlgError) as error:
            return replace(trial, failure=str(error)), slopes
        scores, each = zip(*found, strict=True)
        share = 1.0 if setup.criterion._in_nats else 1 / len(scores)
        score, slopes = share * sum(scores), share * np.sum(each, axis=0)
        if self.prior is not None:
            cost, pull = self.prior(values)
            score += cost
            slopes[: len(pull)] += pull
        if not np.isfinite(score):
            return replace(trial, failure="the criterion is not finite"), slopes
        return replace(trial, score=score, scores=scores), slopes

    def _evaluations(self, setup: Setup) -> Iterable[Evaluation]:
        evaluations = (each for sample in self.samples for each in setup.evaluations(sample))
        if len(self.samples) == 1 or not setup.criterion._in_nats:
            return evaluations
        share_variance(held := list(evaluations))
        return held

    def _slopes(self, setup: Setup, evaluation: Evaluation, values: Sequence[float]) -> Array:
        slopes, count = np.full(len(values), np.nan), len(self.shape.parameters)
        if not self.has_adjoint or (G := setup.criterion._adjoint(evaluation)) is None:
            return slopes
        system = evaluation.solution.system
        if count:
            slopes[:count] = self.shape.gradient(values[:count], system._epsilon_gradient(G))
        for index, parameter in enumerate(self.parameters):
            if parameter.role == "ridge":
                slopes[index] = G.diagonal() @ system.noise
                slopes[index] *= values[index] if parameter.log else 1
        return slopes
