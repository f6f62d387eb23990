from dataclasses import replace

import numpy as np

from rbftune._auto.choice import Choice
from rbftune._auto.samples import on_random_rows
from rbftune._auto.tuned import tune_kind


def follow_the_users_search(choice: Choice) -> Choice:
    """The user's search and criterion have the last word, on all the rows if the fit is dense."""
    task, leader, given = choice.task, choice.leader, choice.task.settings
    if task.is_open("search", "criterion"):
        return choice
    kind, samples, tuned = leader.kind.but(search=given.search), leader.samples, leader.candidate
    if given.epsilon is None and task.one_parameter and given.kernel.has_shape:
        kind = kind.but(regularizer=tuned.regularizer)
    elif (
        given.epsilon is None and "search" in task.fixed and np.ndim(tuned.covariance.epsilon) == 1
    ):
        kind = kind.but(anisotropy="axes")  # a fixed ratio between them could break the bounds
    if task.method.is_one_system:
        samples = on_random_rows(task.method, len(task.method.data))
    task.work.stage("Trying candidates")
    return replace(choice, leader=tune_kind(samples, kind, tuned, work=task.work))
