from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.tuned import Tuned


def weigh_the_cv_error(choice: Choice) -> Choice:
    """The likelihood trusts the model's assumptions, so the CV error has a share of the vote."""
    if choice.leader.samples.by_levels or not choice.leader.by_likelihood:
        return choice
    most = thresholds.FAR_WORSE**2 * min(one.fold_losses.sum() for one in choice.ranked())
    in_reach = [one for one in choice.ranked() if one.fold_losses.sum() <= most]
    return replace(choice, leader=min(in_reach or [choice.leader], key=_blended))


def _blended(tuned: Tuned) -> float:
    losses, share = tuned.fold_losses, thresholds.CV_VOTE
    in_nats = len(losses) / 2 * np.log(losses.sum() + np.finfo(np.float64).tiny)
    return float((1 - share) * tuned.priced_score + share * in_nats)
