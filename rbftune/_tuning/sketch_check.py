"""Whether a sketched search chose well.

Sketched scores cannot tell, since sketches agree with each other on bad choices too. So a few
exact evaluations look for a much better candidate, and the warning names the one that they find.
"""

import numpy as np

from rbftune._base import listing, spell
from rbftune._tuning.exact_search import ExactSearch
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.trial import Trial

_MUCH_WORSE = 4.0  # docs/sera.md has the measurements behind it
_ROUNDING = 1e-13  # errors under this share of the values are all equally good


def sketch_choices(log: TrialLog) -> tuple[Trial, ...]:
    """The trial that each of several sketches would have chosen alone."""
    ranked = log.ranked()
    if not ranked[0].sketched:
        return ()
    scores = np.array([trial.scores for trial in ranked])
    by_sketch = scores.reshape(len(ranked), len(log.scorer.samples), -1).mean(axis=1)
    return (
        tuple(ranked[best] for best in by_sketch.argmin(axis=0)) if by_sketch.shape[1] > 1 else ()
    )


def about_sketch(log: TrialLog, best: Trial) -> list[str]:
    """A warning if another candidate has far smaller exact CV errors than the sketch's choice."""
    if not best.sketched or len(log.trials) < 2:
        return []
    log.work.stage("Checking the sketch's choice")
    search, loss = ExactSearch(log), log.scorer.settings.criterion.loss
    chosen = search.rescore(best)
    largest = max(np.abs(sample.nodes.y).max() for sample in log.scorer.samples)
    if chosen.errors is None or np.abs(chosen.errors).max() <= _ROUNDING * largest:
        return []
    rival = search.improve(chosen)
    assert rival.errors is not None
    ours, theirs = loss(chosen.errors), loss(rival.errors)
    # Shrinking the errors, not the score, suits a criterion of any sign, offset or power.
    if theirs >= min(ours, loss(chosen.errors / _MUCH_WORSE)):
        return []
    where = listing([f"{k} = {v:.4g}" for k, v in zip(best.parameters, rival.values, strict=True)])
    return [
        f"The sketch's choice is unreliable: its exact CV score is {ours:.3g}, against "
        f"{theirs:.3g} at {where}. Use {spell(inverse='exact')}, or raise the sketch's ratio or "
        "size."
    ]
