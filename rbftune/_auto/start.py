"""The first choice, on the rows that suit the data."""

from dataclasses import replace

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import ModelKind, on_patches, on_random_rows
from rbftune._auto.steps.units import choose_units
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned
from rbftune._methods.patches.method import MOST_INPUTS, leverage


def first_choice(task: Task, kind: ModelKind, rows: int) -> Choice:
    """Patches are drawn among `rows` random locations."""
    method, data = task.method, task.method.data
    sketched = method.is_one_system and not kind.settings.inverse.is_exact  # sized for all rows
    if len(data) <= thresholds.ALL_ROWS_UP_TO or sketched:
        return choose_units(task, kind, on_random_rows(method, len(data)))
    least = thresholds.ALL_ROWS_UP_TO if rows == data.sites else thresholds.MORE_ROWS
    if data.frame.inputs > MOST_INPUTS or rows <= least:
        choice = choose_units(task, kind, on_random_rows(method, thresholds.FIRST_ROWS))
        return replace(choice, more_rows=on_random_rows(method, thresholds.MORE_ROWS))
    few, many = on_patches(task, rows)
    return replace(choose_units(task, kind, few), more_patches=many)


def thinning(choice: Choice) -> float:
    """By how much to thin the rows so that a patch spans signal as well as noise."""
    if choice.more_patches is None or (leader := choice.leader).best is None:
        return 1.0
    share, wanted = (
        leverage(leader.candidate, leader.log.scorer.samples[:8]),
        thresholds.INFORMATIVE,
    )
    return wanted / max(share, wanted / thresholds.MOST_THINNING) if share < wanted / 2 else 1.0


def thinning_loses_detail(choice: Choice, thinned: Tuned) -> bool:
    """Whether a model of the dense patches predicts them better than that of the sparser rows."""
    if thinned.best is None or (many := choice.more_patches) is None:
        return True
    (own,) = tune_each(choice.task, many, [choice.leader.kind], choice.leader.head_start)
    sparse = replace(thinned, samples=many)
    return own.best is not None and own.predicts_better(sparse, thresholds.SURELY)
