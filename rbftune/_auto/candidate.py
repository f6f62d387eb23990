"""One kind of model, tuned on the samples that all candidates share."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbftune._auto.prior import ShapePrior
from rbftune._auto.warm_start import start_near
from rbftune._base import linalg
from rbftune._base.errors import UnsolvableError
from rbftune._base.types import Array, Epsilon
from rbftune._base.work import Work
from rbftune._core.cholesky import variance_factor
from rbftune._methods.candidate import Sample, Setup
from rbftune._tuner import Tuner
from rbftune._tuning.objective import Recorder
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.shape import Shape, one_epsilon, per_axis
from rbftune._tuning.trial import Trial
from rbftune.kernels import MaternC0, MaternC0Product

_PRICE = 0.5  # nats that each tuned parameter must gain
# Nats that a smooth kernel must gain: too much smoothness costs more than too little.
_SMOOTHNESS = 2.0
ROUGH = (MaternC0, MaternC0Product)


@dataclass(frozen=True)
class Spec:
    """A kind of model. One ε in `units` other than ones is a fixed ratio between the axes."""

    tuner: Tuner
    units: Array

    def but(self, **changes: object) -> "Spec":
        return replace(self, tuner=self.tuner._replace(**changes))


@dataclass(frozen=True)
class Candidate:
    """A spec with its search done. `best` is None if nothing could be solved."""

    arena: "Arena"
    spec: Spec
    recorder: Recorder
    best: Trial | None

    @cached_property
    def setup(self) -> Setup:
        assert self.best is not None
        return self.recorder.setup_of(self.best)

    @property
    def size(self) -> int:
        return len(self.recorder.parameters)

    @cached_property
    def merit(self) -> float:
        """Lower is better: nats with a price on each parameter, or the criterion, unsketched."""
        best, scorer = self.best, self.recorder.scorer
        if best is not None and best.sketched:
            exact = replace(scorer, setup=replace(scorer.setup, inverse=self.setup.exact_inverse))
            best = exact.trial(list(best.parameters.values()))[0]
        if best is None or best.score is None:
            return np.inf
        price = _PRICE * self.size + _SMOOTHNESS * (not isinstance(self.setup.kernel, ROUGH))
        return best.score + price * self.setup.criterion._in_nats

    @cached_property
    def fold_losses(self) -> Array:
        """Each fold's sum of squared CV errors on the samples, weighted by precision."""
        losses = []
        for nodes, folds in self.arena.with_degree(self.spec.tuner.degree or 0):
            try:
                with linalg.one_thread(), np.errstate(all="ignore"):
                    errors = self.setup.solve(self.setup.system(nodes)).holdout(folds)
            except UnsolvableError:
                errors = np.full((len(folds.tested), 1), np.inf)
            squares = np.square(errors).sum(axis=1) / nodes.noise[folds.tested]
            losses.append(np.bincount(folds.fold[folds.scored], squares))
        return np.concatenate(losses)

    @cached_property
    def ridge(self) -> float:
        return self.setup.system(self.recorder.scorer.samples[0].nodes).ridge

    @cached_property
    def typical_variance(self) -> float:
        """The median kriging variance of a row left out. A λ far under it has no effect."""
        system = self.setup.system(self.recorder.scorer.samples[0].nodes)
        with suppress(UnsolvableError), linalg.one_thread():
            precision = float(np.median(variance_factor(system).diagonal()))
            return 1 / precision if precision > 0 else 0.0
        return 0.0

    @cached_property
    def head_start(self) -> Setup:
        """Its setup with a λ that matters: the score is level in a smaller one, and misleads."""
        assert self.best is not None
        values = [
            max(value, 0.1 * self.typical_variance) if parameter.role == "ridge" else value
            for parameter, value in zip(
                self.recorder.parameters, self.best.parameters.values(), strict=True
            )
        ]
        return self.recorder.scorer.bind(values)

    def predicts_better(self, other: "Candidate", margin: float) -> bool:
        """Whether its CV error is lower than the other's by `margin` standard errors."""
        own, others = self.fold_losses, other.fold_losses
        if not np.isfinite(own.sum() + others.sum()):
            return bool(np.isfinite(own.sum()))
        return self._is_clear(others - own, margin)

    def fits_better_throughout(self, other: "Candidate", margin: float) -> bool:
        """The same for the patches' scores, which vary far more than one process would allow."""
        assert self.best is not None and other.best is not None  # noqa: PT018
        return self._is_clear(np.subtract(other.best.scores, self.best.scores), margin)

    def _is_clear(self, gains: Array, margin: float) -> bool:
        independent = len(gains) / self.arena.overlap
        return independent > 4 and bool(
            gains.mean() > margin * gains.std() / np.sqrt(independent - 1)
        )

    def tuner(self) -> Tuner:
        """The spec with every choice filled in."""
        setup, tuner = self.setup, self.spec.tuner
        shape = ("none", "axes", "full")[np.ndim(setup.epsilon)]
        return tuner._replace(
            kernel=setup.kernel,
            regularizer=setup.regularizer,
            epsilon=setup.epsilon,
            anisotropy=shape if tuner.anisotropy == "none" else tuner.anisotropy,
        )


@dataclass(frozen=True)
class Arena:
    """The samples on which candidates are tuned and compared."""

    samples: Sequence[Sample]
    extent: Array
    overlap: float = 1.0  # how many samples a row is in, on average

    def admits(self, degree: int) -> bool:
        """Whether every fold leaves enough points for a full tail of this degree, with room."""
        return all(
            nodes.tail.rank == len(nodes.tail.change)
            and len(nodes) >= 5 * nodes.tail.rank
            and not nodes.tail.weak_folds(folds).size
            for nodes, folds in self.with_degree(degree)
        )

    def scorer(self, spec: Spec) -> Scorer:
        tuner, shape = spec.tuner, self._shape(spec)
        assert tuner.degree is not None
        setup = Setup(
            tuner.kernel, tuner.regularizer, tuner.inverse, tuner.cv, tuner.criterion, 1.0
        )
        prior = None
        if tuner.criterion._in_nats and shape.parameters:
            prior = ShapePrior(shape, spec.units, self.extent, tuner.kernel.has_shape, self.overlap)
        return Scorer(setup, shape, self.with_degree(tuner.degree), prior)

    def tune(
        self,
        spec: Spec,
        like: Setup | None = None,
        to_beat: float = np.inf,
        work: Work | None = None,
    ) -> Candidate:
        """Search from the parameters of `like`, giving up early when far behind `to_beat`."""
        scorer = self.scorer(spec)
        recorder = Recorder(
            scorer, work or Work(), None if like is None else start_near(scorer, like)
        )
        # With many parameters, slow progress may be a long valley and no sign of the end.
        recorder.to_beat = to_beat if len(scorer.parameters) <= 4 else np.inf
        with linalg.one_thread():  # so that a worker finds the very same optimum
            recorder.run(spec.tuner.search)
        return Candidate(self, spec, recorder, next(iter(recorder.ranked()), None))

    def rescore(self, candidate: Candidate) -> float:
        """The score here of another arena's candidate, as it stands."""
        assert candidate.best is not None
        scorer = replace(self.scorer(candidate.spec), shape=candidate.recorder.scorer.shape)
        score = scorer.trial(list(candidate.best.parameters.values()))[0].score
        return np.inf if score is None else score

    def with_degree(self, degree: int) -> list[Sample]:
        return [
            Sample(replace(nodes, degree=degree, memo={}), folds) for nodes, folds in self.samples
        ]

    def _shape(self, spec: Spec) -> Shape:
        tuner, units = spec.tuner, spec.units
        clouds = [sample.nodes.points for sample in self.samples]
        if (epsilon := tuner.epsilon) is not None:
            return Shape(np.array(epsilon) if isinstance(epsilon, tuple) else epsilon)
        if tuner.anisotropy != "none":
            return per_axis(clouds, units, tuner.anisotropy == "full", tuner.kernel.has_shape)
        base: Epsilon = 1.0 if (units == 1).all() else units
        return one_epsilon(clouds, base) if tuner.kernel.has_shape else Shape(base)
