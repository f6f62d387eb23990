from dataclasses import replace
from functools import reduce

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.tuned import Tuned, better
from rbftune._tuning.record import Rival


def confirm_on_more_rows(choice: Choice) -> Choice:
    """Tune the two best kernels again on more rows, each from its own parameters."""
    if (more := choice.more_rows) is None:
        return choice
    # Rough kernels gain most from more rows, so each kernel's best is scored again before the cut.
    of_each = {one.kind.settings.kernel: one for one in [*choice.ranked()[::-1], choice.leader]}
    scores = {id(one): one.score_on(more) for one in of_each.values()}
    first, *second = sorted(of_each.values(), key=lambda one: scores[id(one)])[:2]
    (best,) = tried = tune_each(choice.task, more, [first.kind], first.head_start)
    for other in second:
        gained = scores[id(first)] + more.caution * first.price - best.priced_score
        behind = scores[id(other)] + more.caution * other.price - best.priced_score
        dear = first.by_likelihood and other.size > thresholds.FEW_PARAMETERS
        if not (dear and behind > thresholds.CATCHES_UP * max(gained, other.size)):
            tried += tune_each(choice.task, more, [other.kind], other.head_start, best.priced_score)
    earlier = replace(choice, leader=first)
    return Choice(choice.task, reduce(better, tried), tuple(tried), earlier=earlier)


def finalists(choice: Choice) -> list[Choice]:
    """The choices to fit to all the rows, whose CV errors then decide.

    Under heavy noise, many rows show how smooth a map is and a sample of them cannot.
    """
    task, leader = choice.task, choice.leader
    thin = choice.earlier is not None and task.is_large_map
    free = leader.by_likelihood and task.searches_freely and not task.ends_sparse
    if not (thin and free) or task.across_gaps:
        return [choice]
    own = leader.kind.settings.kernel
    others = (one for one in choice.ranked() if one.kind.settings.kernel != own)
    second = [one for one in others if one.kind.settings.kernel.has_shape][:1]
    return [choice, *(list_the_rivals(replace(choice, leader=one)) for one in second)]


def list_the_rivals(choice: Choice) -> Choice:
    """The other models, best first, with their CV errors over the leader's."""
    rivals = _against(choice, choice.leader)
    if (earlier := choice.earlier) is not None:
        # Those dropped on the first rows are measured against the kernel that went on to win.
        kernel = choice.leader.kind.settings.kernel
        same = (one for one in earlier.ranked() if one.kind.settings.kernel == kernel)
        rivals += _against(earlier, next(same, earlier.leader))
    return replace(choice, rivals=tuple(rivals))


def _against(choice: Choice, leader: Tuned) -> list[Rival]:
    if not 0 < (own := leader.fold_losses.sum()) < np.inf:
        return []
    others = (other for other in choice.ranked() if other is not leader)
    return [Rival(one.settings(), float(np.sqrt(one.fold_losses.sum() / own))) for one in others]
