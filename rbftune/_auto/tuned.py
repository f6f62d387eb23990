"""One kind of model with its search done, and how it compares with another."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._base import Array, SettingsError, UnsolvableError, Work, linalg
from rbftune._core import Nodes, System, variance_factor
from rbftune._covariances.joint import Joint, joined
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import changed
from rbftune._tuning.far_folds import outermost
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Trial, score_of, values_of
from rbftune._tuning.settings import TunerSettings, filled_in
from rbftune._tuning.starts import search_from


@dataclass(frozen=True)
class Tuned:
    """`best` is None if nothing could be solved."""

    kind: ModelKind
    samples: SampleSet
    log: TrialLog
    best: Trial | None
    refusal: SettingsError | None = None  # by one of the user's parts

    @property
    def values(self) -> list[float]:
        assert self.best is not None
        return values_of(self.best)

    @cached_property
    def candidate(self) -> Candidate:
        return self.log.scorer.bind(self.values)

    @property
    def size(self) -> int:
        return len(self.log.parameters)

    @property
    def is_rich(self) -> bool:
        """Whether a warp or a second kernel were tuned."""
        return bool(self.log.scorer.rescalings.strengths) or len(self.log.scorer.family.leaves) > 1

    @property
    def by_likelihood(self) -> bool:
        return self.log.scorer.by_likelihood

    @cached_property
    def priced_score(self) -> float:
        """The exact score. A likelihood also pays for its parameters and its smoothness."""
        if (best := self.best) is None:
            return np.inf
        if best.sketched:
            best = self.log.scorer.exact().score(self.values).trial
        if not self.by_likelihood:
            return score_of(best)
        return score_of(best) + self.samples.caution * self.price

    @property
    def price(self) -> float:
        smoothness = thresholds.SMOOTHNESS.get(self.kind.settings.kernel.name, 0.0)
        return thresholds.PRICE * self.size + smoothness

    @cached_property
    def fold_losses(self) -> Array:
        """Each fold's sum of squared CV errors on the samples, weighted by precision."""
        losses: list[Array] = [np.zeros(0)]
        rescaling = self.candidate.rescaling
        for sample in self.samples.seen_by(self.kind):
            nodes, folds = sample.nodes, sample.system_folds
            try:
                with linalg.solving(0):
                    errors = self.candidate.solve(rescaling.nodes(nodes)).holdout(folds)
                    errors = rescaling.errors(nodes.y, folds.tested, errors)
            except UnsolvableError:
                errors = np.full((len(folds.tested), 1), np.inf)
            squares = np.square(errors).sum(axis=1) / nodes.noise[folds.tested]
            losses.append(np.bincount(folds.fold[folds.scored], squares).astype(float))
        return np.concatenate(losses)

    @cached_property
    def system(self) -> System:
        return self.candidate.system(self._nodes)

    @cached_property
    def _nodes(self) -> Nodes:
        return self.candidate.rescaling.nodes(self.log.scorer.samples[0].nodes)

    @cached_property
    def _precisions(self) -> Array:
        """Of each of the system's rows, given the others."""
        with suppress(UnsolvableError), linalg.one_thread():
            return variance_factor(self.system).diagonal()
        return np.zeros(len(self.system))

    @cached_property
    def typical_variance(self) -> float:
        """The median kriging variance of a row left out. A λ far under it has no effect."""
        precision = float(np.median(self._precisions[: len(self._nodes)]))
        return 1 / precision if precision > 0 else 0.0

    @cached_property
    def slope_variances(self) -> Array:
        """The same for the slopes along each coordinate, or zero."""
        joint = joined(self._nodes, self.candidate.covariance)[1]
        found = np.zeros(self.samples.data.space.axes)
        if isinstance(joint, Joint):
            precisions = self._precisions[len(self._nodes) :] * joint.scales**2
            for axis in np.unique(joint.slopes.axes):
                found[axis] = 1 / (np.median(precisions[joint.slopes.axes == axis]) or np.inf)
        return found

    @property
    def telling_slopes(self) -> float:
        """How many slopes there are, less the share of each that is noise."""
        if (slopes := self._nodes.slopes) is None:
            return 0.0
        variances = self.slope_variances[slopes.axes] + 1e-300
        return float(np.maximum(1 - (0 if slopes.lam is None else slopes.lam) / variances, 0).sum())

    @property
    def noise_share(self) -> float:
        """Of the variance of a row left out."""
        return self.system.ridge / (self.typical_variance or np.inf)

    @cached_property
    def head_start(self) -> Candidate:
        """Where another model's search should start: here, but with a λ that is felt."""
        least = thresholds.FELT_RIDGE * self.typical_variance
        pairs = zip(self.log.parameters, self.values, strict=True)
        own = self.log.scorer.bind([max(v, least) if p.role == "ridge" else v for p, v in pairs])
        if (lam := own.rescaling.gradient_lam) is None:
            return own
        lam = np.maximum(lam, thresholds.FELT_RIDGE * self.slope_variances)
        return replace(own, rescaling=replace(own.rescaling, gradient_lam=lam))

    def score_on(self, samples: SampleSet) -> float:
        scorer = replace(samples.scorer(self.kind), family=self.log.scorer.family)
        return score_of(scorer.score(self.values).trial)

    def predicts_better(self, other: "Tuned", margin: float) -> bool:
        """Whether its CV error is lower than the other's by `margin` standard errors."""
        own, others = self.fold_losses, other.fold_losses
        if not np.isfinite(own.sum() + others.sum()):
            return bool(np.isfinite(own.sum()))
        return self.gains_clearly(others - own, margin)

    def at_the_edge(self, other: "Tuned") -> float:
        """Its error over the other's, where the outermost rows are left out."""
        metric = other.candidate.covariance.metric
        folded = (outermost(one.nodes, metric) for one in self.samples.samples)
        edge = replace(self.samples, samples=[one for one in folded if len(one.folds)])
        own, others = (replace(one, samples=edge).fold_losses.sum() for one in (self, other))
        return float(np.sqrt(own / others)) if 0 < others < np.inf else 1.0

    def gains_clearly(self, gains: Array, margin: float) -> bool:
        independent = len(gains) / self.samples.overlap
        return independent > thresholds.LEAST_FOLDS and bool(
            gains.mean() > margin * gains.std() / np.sqrt(independent - 1)
        )

    def settings(self) -> TunerSettings:
        """With every choice filled in."""
        own = filled_in(self.kind.settings, self.candidate, self.samples.data)
        shape = ("none", "axes", "full")[np.ndim(own.epsilon or 0)]
        return changed(own, anisotropy=shape) if own.anisotropy == "none" else own


def tune_kind(
    samples: SampleSet,
    kind: ModelKind,
    like: Candidate | None,
    to_beat: float = np.inf,
    work: Work | None = None,
    least_gain: float = 0.0,
) -> Tuned:
    """Search from the parameters of `like`, giving up early when far behind `to_beat`."""
    scorer = samples.scorer(kind)
    log = TrialLog(scorer, work or Work())
    log.one_of_many, log.least_gain = True, least_gain
    few = len(scorer.parameters) <= thresholds.FEW_PARAMETERS
    if few or (scorer.by_likelihood and scorer.size >= thresholds.DEAR_FROM):
        price = samples.caution * Tuned(kind, samples, log, None).price * scorer.by_likelihood
        log.to_beat, log.impatience = to_beat - price, thresholds.IMPATIENCE[not few]
    with linalg.one_thread():  # so that a worker finds the very same optimum
        # Further starts of a sum mostly end where the first does.
        search_from(like, log, kind.settings.search, samples.data, tries=1)
    return Tuned(kind, samples, log, next(iter(log.ranked()), None))


def tune_unless_refused(samples: SampleSet, kind: ModelKind, *how: Any) -> Tuned:
    """A model of the recipe's own that a given part refuses is passed over, as if unsolvable."""
    try:
        return tune_kind(samples, kind, *how)
    except SettingsError as refusal:
        return Tuned(kind, samples, TrialLog(samples.scorer(kind), Work()), None, refusal)


def better(leader: Tuned, challenger: Tuned) -> Tuned:
    # Without a likelihood there is no price for a parameter, so CV must vouch for it.
    priced = leader.by_likelihood or challenger.size <= leader.size or leader.priced_score == np.inf
    wins = challenger.priced_score < leader.priced_score and (
        priced or challenger.predicts_better(leader, thresholds.CLEARLY)
    )
    if wins and leader.samples.by_levels and leader.best is not None:
        # A needle-thin kernel is likeliest there, since it learns each level from its other rows.
        margin = thresholds.WITHIN_CHANCE ** (2 * np.sign(challenger.price - leader.price))
        wins = margin * challenger.fold_losses.sum() < leader.fold_losses.sum()
    return challenger if wins else leader
