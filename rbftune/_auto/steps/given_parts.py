"""Work around the user's parts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind, on_random_rows
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned, tune_kind
from rbftune._base import UnsupportedError
from rbftune._parts.part import Parameter
from rbftune._tuning import checks
from rbftune.criteria import Rmse
from rbftune.inverses import Exact
from rbftune.searches import Adaptive, Search

_PROBE_ROWS = 60  # enough to list a model's parameters


def follow_the_users_search(choice: Choice) -> Choice:
    """The user's search and criterion have the last word, on all the rows if the fit is dense."""
    task, leader, given = choice.task, choice.leader, choice.task.settings
    if task.is_open("search") and (leader.by_likelihood or task.is_open("criterion")):
        return choice
    kind, samples, tuned = leader.kind.but(search=given.search), leader.samples, leader.candidate
    per_axis = np.ndim(tuned.covariance.term().epsilon or 0) == 1
    if given.epsilon is None and task.one_parameter and given.kernel.has_shape:
        kind = kind.but(regularizer=tuned.regularizer)
    elif given.epsilon is None and per_axis and not task.searches_freely:
        kind = kind.but(anisotropy="axes")  # a fixed ratio between them could break the bounds
    if task.method.is_one_system and not task.ends_sparse:
        samples = on_random_rows(task, task.method.data.size)
    task.work.stage("Trying candidates")
    return replace(choice, leader=tune_kind(samples, kind, tuned, work=task.work))


def follow_the_users_inverse(choice: Choice) -> Tuned:
    """The leader, tuned on all the rows if the user's inverse is sparse."""
    task, leader = choice.task, choice.leader
    if not task.ends_sparse or leader.best is None:
        return leader
    task.work.stage("Trying candidates")
    every = on_random_rows(task, task.method.data.size)
    kind = leader.kind.but(inverse=task.settings.inverse)
    checks.check_parts(every.scorer(kind), task.method.data)
    found = tune_kind(every, kind, leader.candidate, work=task.work)
    return leader if found.best is None else found


def first_kind(task: Task) -> tuple[Task, ModelKind]:
    """The first model to tune, and the task with any choice closed that the search rules out."""
    kind = ModelKind(task.settings, task.standard.ones())
    if task.ends_sparse:  # models are judged by exact scores, which only samples can afford
        kind = kind.but(inverse=Exact())
    if task.is_open("search"):
        return task, kind
    search, kind = task.settings.search, kind.but(search=Adaptive())
    parameters = on_random_rows(task, _PROBE_ROWS).scorer(kind).parameters
    more = Parameter("a", 1, 2), Parameter("b", 1, 2)
    if not task.one_parameter and _takes(search, (*parameters, *more)):
        return task, kind
    task = replace(task, fixed=task.fixed | {"anisotropy"})
    if not task.one_parameter and len(parameters) > 1 and _takes(search, parameters):
        return task, kind  # as a grid does, it takes just these several
    own = parameters[:-1] or parameters if task.is_open("regularizer") else parameters
    if own and not _takes(search, own):
        search.check_parameters(parameters)  # its refusal names all that is free
    if len(own) == 1 < len(parameters) and np.ptp(ends := search.range_of(own[0])) > 0:
        kind = kind.but(search=Adaptive(low=ends[0], high=ends[1]))
    return replace(task, one_parameter=True), kind


def _takes(search: Search, parameters: Sequence[Parameter]) -> bool:
    try:
        search.check_parameters(parameters)
    except UnsupportedError:
        return False
    return True


def plainer_kinds(task: Task, kind: ModelKind) -> Iterator[ModelKind]:
    """The first model, and then those without what the user's parts may refuse."""
    given = not task.is_open("inverse", "regularizer")
    tails = [kind.settings.degree]
    tails += [-1] * (given and task.is_open("degree") and kind.settings.kernel.min_degree < 0)
    for degree in tails[: 1 if kind.settings.drift else None]:
        yield kind.but(degree=degree)
        if given and "criterion" not in task.named:  # they may have no likelihood
            yield kind.but(degree=degree, criterion=Rmse())
