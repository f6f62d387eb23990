from dataclasses import replace

import numpy as np

from rbftune._auto.choice import Choice
from rbftune._auto.tuned import Tuned
from rbftune._tuning.record import Rival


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
