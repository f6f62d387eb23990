"""Transforms, warps and sums. A free choice among them overfits, so each must earn its place.

One that does not is forgotten, so that no later vote can bring it back.
"""

import numpy as np

from rbftune import kernels
from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.tuned import Tuned
from rbftune._data.levels import find_levels
from rbftune._parts.part import changed
from rbftune._tuning.record import score_of
from rbftune.transforms import ShiftedPower

_SMOOTH = (kernels.Gaussian(), kernels.InverseMultiquadric(), kernels.MaternC4())
_SUMS = ((kernels.MaternC2(), kernels.MaternC2()), (kernels.MaternC4(), kernels.MaternC0Product()))


def choose_transform(choice: Choice) -> Choice:
    """A power of y. It may leave the CV error as it is, and still make the intervals right."""
    if not _may_transform(choice):
        return choice
    leader, outputs = choice.leader, choice.task.method.data.y.shape[1]
    values = len(leader.fold_losses) * outputs
    least = max(thresholds.TRANSFORM_GAIN, thresholds.GAIN_PER_VALUE * values)
    if _is_dear(choice):  # first see if a root helps
        root = leader.samples.scorer(leader.kind.but(transform=_root(choice)))
        gain = leader.score_on(leader.samples) - score_of(root.score(leader.values).trial)
        if gain < least / 2 * leader.samples.caution:
            return choice
    (found,) = choice.tune([leader.kind.but(transform=_power(choice))], leader, race=True)
    if found.best is None or _is_straight(found) or _against(leader, found)[0] < least / 2:
        return choice
    if found.best.parameters.get("power", 0) < 0:  # its tail is so long that means are unsteady
        (log,) = choice.tune([leader.kind.but(transform=changed(_power(choice), power=0))], found)
        if log.best is not None and not found.predicts_better(log, thresholds.SURELY):
            found = log
    gain, ratio = _against(leader, found)
    earned = gain >= least and ratio <= thresholds.WITHIN_CHANCE
    return _led_by(choice, found, earned and found.at_the_edge(leader) < thresholds.RUNS_AWAY)


def _power(choice: Choice) -> ShiftedPower:
    """From one end of the values, so that neither y's zero nor its sign matters.

    The end is the one from which a mild power is likelier. A sample's skew can mislead.
    """
    (low, high), limits, leader = choice.task.span, choice.task.settings.limits, choice.leader

    def mild(end: ShiftedPower) -> float:
        kind = leader.kind.but(transform=changed(end, power=0.5, margin=high - low))
        scorer, tuned = leader.samples.scorer(kind), leader.best.parameters  # type: ignore[union-attr]
        return score_of(scorer.score([tuned[own.name] for own in scorer.parameters]).trial)

    own = min(ShiftedPower(tail="high", edge=low), ShiftedPower(tail="low", edge=high), key=mild)
    # A pile at the edge has no density, and would pull a tuned power as low as it may go.
    return changed(own, power=0.5, margin=0) if own.edge in limits else own


def _root(choice: Choice) -> ShiftedPower:
    return changed(_power(choice), power=0.5, margin=0)


def choose_warp(choice: Choice) -> Choice:
    """A stretch of one end of each input, for tables and smooth functions. Maps gain nothing."""
    leader, kind = choice.leader, choice.leader.kind
    smooth = kind.settings.kernel in _SMOOTH
    if not ((smooth or choice.task.is_table) and _may_enrich(choice, "warp")):
        return choice
    large = (
        choice.task.method.data.axes > thresholds.MOST_PRODUCT_AXES
        or choice.more_patches is not None
    )
    if large or (kind.settings.degree or 0) > 0:  # either would take many times as long
        return choice
    counts = [len(levels.low) for levels in find_levels(choice.task.method.data)]
    precise = leader.fold_losses.mean() < thresholds.PRECISE**2 * choice.task.method.data.y.var()
    few = precise and min(counts, default=np.inf) < thresholds.LEVELS_FOR_A_WARP
    if few or leader.samples.by_levels:  # it could put the levels on any curve
        return choice
    kind = kind.but(warp="axes")
    if _may_transform(choice) and not _is_dear(choice):  # a product of powers needs both to pay
        kind = kind.but(transform=_power(choice))
    (found,) = choice.tune([kind], leader)
    if _may_transform(choice) and _is_straight(found):
        (found,) = choice.tune([kind := kind.but(transform="identity")], found)
    if smooth and _against(leader, found)[0] >= thresholds.RICHER_GAIN / 3:
        others = [kind.but(kernel=kernel) for kernel in _SMOOTH if kernel != kind.settings.kernel]
        found = _best([found, *choice.tune(others, found)])
    gain, ratio = _against(leader, found)
    return _led_by(choice, found, gain >= thresholds.RICHER_GAIN and ratio < 1)


def choose_sum(choice: Choice) -> Choice:
    """Two scales at once, for a table with rows enough to tell them apart."""
    leader = choice.leader
    enough = len(leader.fold_losses) >= thresholds.ROWS_PER_AXIS_OF_A_SUM * leader.kind.units.axes
    if not (choice.task.is_table and enough and _may_enrich(choice)) or choice.task.has_slopes:
        return choice
    # A smooth kernel leaves no finer scale to find.
    if leader.kind.settings.kernel in _SMOOTH or leader.kind.settings.kernel.operation:
        return choice
    # A transform that predicts no better may only stand in for the missing scale.
    plain = next((one for one in choice.ranked() if one.candidate.rescaling.link is None), leader)
    start = min(leader, plain, key=lambda one: one.fold_losses.sum())
    found = _best(choice.tune([start.kind.but(kernel=a + b) for a, b in _SUMS], start))
    gain, ratio = _against(start, found)
    return _led_by(choice, found, gain >= thresholds.RICHER_GAIN and ratio < 1)


def _best(some: list[Tuned]) -> Tuned:
    return min(some, key=lambda one: one.priced_score)


def _may_enrich(choice: Choice, *names: str) -> bool:
    """A kernel or an ε that the user gave keeps its meaning."""
    free = choice.task.is_open("kernel", "epsilon", *names) and choice.task.searches_freely
    return free and choice.leader.by_likelihood and choice.leader.kind.settings.inverse.is_exact


def _may_transform(choice: Choice) -> bool:
    return _may_enrich(choice, "transform") and choice.task.span[0] < choice.task.span[1]


def _is_straight(tuned: Tuned) -> bool:
    """Such a power gains only by rounding, and would hold back a trend beyond the data."""
    return bool(tuned.best and tuned.best.parameters.get("power", 0) > thresholds.STRAIGHT)


def _is_dear(choice: Choice) -> bool:
    """Whether there are so many values that the search for a transform takes long."""
    many_outputs = choice.task.method.data.y.shape[1] > thresholds.FEW_OUTPUTS
    return many_outputs or choice.more_patches is not None


def _against(plain: Tuned, richer: Tuned) -> tuple[float, float]:
    """The nats gained after their price, and the ratio of the CV errors."""
    if richer.best is None or not 0 < (own := plain.fold_losses.sum()) < np.inf:
        return -np.inf, np.inf
    gain = (plain.priced_score - richer.priced_score) / plain.samples.caution
    return gain, float(np.sqrt(richer.fold_losses.sum() / own))


def _led_by(choice: Choice, found: Tuned, earned: bool) -> Choice:
    return choice.with_tried([found], found) if earned else choice
