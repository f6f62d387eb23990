from dataclasses import replace
from functools import reduce

from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.tuned import better


def confirm_on_more_rows(choice: Choice) -> Choice:
    """Tune the two best kernels again on more rows, each from its own parameters."""
    if (more := choice.more_rows) is None:
        return choice
    # Rough kernels gain most from more rows, so each kernel's best is scored again before the cut.
    of_each = {one.kind.settings.kernel: one for one in [*choice.ranked()[::-1], choice.leader]}
    first, *second = sorted(of_each.values(), key=lambda one: one.score_on(more))[:2]
    tried = tune_each(choice.task, more, [first.kind], first.head_start)
    for other in second:
        tried += tune_each(choice.task, more, [other.kind], other.head_start, tried[0].priced_score)
    earlier = replace(choice, leader=first)
    return Choice(choice.task, reduce(better, tried), tuple(tried), earlier=earlier)
