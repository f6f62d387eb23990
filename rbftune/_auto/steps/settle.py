"""Settle a map's parameters on more rows than its kernel was chosen on."""

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import on_random_rows
from rbftune._auto.steps.shape import confirm_shape_on_more_patches
from rbftune.inverses import Vecchia
from rbftune.regularizers._base import only_shifts


def settle_on_more_rows(choice: Choice) -> Choice:
    return _by_the_sparse_likelihood(choice) or confirm_shape_on_more_patches(choice)


def _by_the_sparse_likelihood(choice: Choice) -> Choice | None:
    """It sees every row and every distance. Beyond some thousands of rows, patches are faster."""
    task, leader, own = choice.task, choice.leader, choice.leader.kind.settings
    repeats = len(task.method.data) / task.method.data.sites
    rows = round(choice.rows * repeats)  # which counts places
    if choice.more_patches is None or rows > thresholds.SPARSE_UP_TO:
        return None
    if repeats > thresholds.MOST_REPEATS:
        return None
    suits = own.kernel.min_degree < 0 and only_shifts(own.regularizer) and task.is_open("inverse")
    if not (suits and leader.by_likelihood and leader.size):
        return None
    kind = leader.kind.but(inverse=Vecchia(neighbors=thresholds.NEIGHBOURS))
    (found,) = tune_each(task, on_random_rows(task, rows), [kind], leader.candidate)
    if found.best is None or (settled := leader.moved_to(found.values)).best is None:
        return None
    # On smooth data without noise, a few neighbours are a poor stand-in for all.
    worse = settled.fold_losses.sum() > thresholds.WITHIN_CHANCE**2 * leader.fold_losses.sum()
    return None if worse else choice.with_tried([], settled.recorded())
