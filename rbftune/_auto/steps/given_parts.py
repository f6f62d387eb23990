"""Work around the user's parts. A plugin declares none of its limits, so it is asked."""

from collections.abc import Sequence
from contextlib import suppress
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
from rbftune.searches import Adaptive, Objective, Search

_PROBE_ROWS = 60  # enough to ask a part what it can do


def follow_the_users_search(choice: Choice) -> Choice:
    """The user's search and criterion have the last word, on all the rows if the fit is dense."""
    task, leader, given = choice.task, choice.leader, choice.task.settings
    if task.is_open("search", "criterion"):
        return choice
    kind, samples, tuned = leader.kind.but(search=given.search), leader.samples, leader.candidate
    per_axis = np.ndim(tuned.covariance.epsilon) == 1
    if given.epsilon is None and task.one_parameter and given.kernel.has_shape:
        kind = kind.but(regularizer=tuned.regularizer)
    elif given.epsilon is None and "search" in task.fixed and per_axis:
        kind = kind.but(anisotropy="axes")  # a fixed ratio between them could break the bounds
    if task.method.is_one_system and not task.ends_sparse:
        samples = on_random_rows(task, len(task.method.data))
    task.work.stage("Trying candidates")
    return replace(choice, leader=tune_kind(samples, kind, tuned, work=task.work))


def follow_the_users_inverse(choice: Choice) -> Tuned:
    """The leader, tuned on all the rows if the user's inverse is sparse."""
    task, leader = choice.task, choice.leader
    if not task.ends_sparse or leader.best is None:
        return leader
    task.work.stage("Trying candidates")
    every = on_random_rows(task, len(task.method.data))
    kind = leader.kind.but(inverse=task.settings.inverse)
    checks.check_parts(every.scorer(kind), task.method.data)
    found = tune_kind(every, kind, leader.candidate, work=task.work)
    return leader if found.best is None else found


def first_kind(task: Task) -> tuple[Task, ModelKind]:
    """The first model to tune, and the task with any choice closed that the parts rule out."""
    kind = ModelKind(task.settings, task.standard.ones())
    if task.ends_sparse:  # models are judged by exact scores, which only samples can afford
        kind = kind.but(inverse=Exact())
    if task.is_open("inverse", "regularizer", "search"):
        return task, kind
    scorer = on_random_rows(task, _PROBE_ROWS).scorer(kind)
    if "criterion" not in task.named and not task.is_open("inverse", "regularizer"):
        try:
            scorer.score([parameter.high for parameter in scorer.parameters])
        except UnsupportedError:  # these parts have no likelihood
            kind = kind.but(criterion=Rmse())
    if task.is_open("search"):
        return task, kind
    search, parameters, stand_in = task.settings.search, scorer.parameters, Adaptive()
    try:
        _first_batch(search, (*parameters, Parameter("a", 1, 2), Parameter("b", 1, 2)))
    except UnsupportedError:
        with suppress(UnsupportedError):  # as a grid does, it may take just these several
            if len(parameters) > 1 and _first_batch(search, parameters):
                return replace(task, fixed=task.fixed | {"anisotropy"}), kind.but(search=stand_in)
        task = replace(task, fixed=task.fixed | {"anisotropy"}, one_parameter=True)
        own = parameters[:-1] or parameters if task.is_open("regularizer") else parameters
        if "lam" in (getattr(search, "axes", None) or ()):  # so its refusal names all that is free
            own = parameters
        batch = _first_batch(search, own) if own else []  # refuses if several are the user's
        if batch and len(own) < len(parameters) and min(batch) < max(batch):
            stand_in = Adaptive(low=min(batch), high=max(batch))
    return task, kind.but(search=stand_in)


class _Stop(Exception):
    """Carries the first batch out of a search."""


class _FirstBatchOnly(Objective):
    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)

    def __call__(self, values: Sequence[float]) -> float:
        raise _Stop([])

    def many(self, candidates: Sequence[Sequence[float]]) -> list[float]:
        raise _Stop([float(values[0]) for values in candidates])


def _first_batch(search: Search, parameters: Sequence[Parameter]) -> list[float]:
    """What a search would try first for the first parameter. It may refuse that many."""
    try:
        search.run(_FirstBatchOnly(parameters))
    except _Stop as stop:
        return stop.args[0]
    return []
