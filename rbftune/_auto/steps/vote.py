from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.steps.shape import other_shapes
from rbftune._auto.tuned import Tuned


def weigh_the_cv_error(choice: Choice) -> Choice:
    """Among the best by likelihood, give the CV error a share of the vote."""
    if not choice.leader.by_likelihood:
        return choice
    return replace(choice, leader=min(choice.ranked()[: thresholds.VOTED_ON], key=_blended))


def _blended(tuned: Tuned) -> float:
    losses, share = tuned.fold_losses, thresholds.CV_VOTE
    in_nats = len(losses) / 2 * np.log(losses.sum() + np.finfo(np.float64).tiny)
    return float((1 - share) * tuned.priced_score + share * in_nats)


def prefer_a_far_lower_cv_error(choice: Choice) -> Choice:
    """Where the data break the likelihood's assumptions badly, its favourite predicts badly."""
    leader, best = choice.leader, _by_cv(choice.ranked())
    ratio = np.sqrt(best.fold_losses.sum() / (leader.fold_losses.sum() + np.finfo(np.float64).tiny))
    clear = ratio < thresholds.LOWER and best.predicts_better(leader, thresholds.SURELY)
    if not (clear or ratio < thresholds.FAR_LOWER):
        return choice
    # Its shape was the likelihood's choice too.
    others = [one for one in choice.tune(other_shapes(choice.task, best.kind), best) if one.best]
    return choice.with_tried(others, _by_cv([best, *others]))


def _by_cv(some: list[Tuned]) -> Tuned:
    return min(some, key=lambda one: one.fold_losses.sum())
