"""Learn what the user's parts cannot do, by asking them: a plugin declares none of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbftune._auto.samples import ModelKind, on_random_rows
from rbftune._auto.task import Task
from rbftune._base import UnsupportedError
from rbftune._covariances.units import Units
from rbftune._parts.parameter import Parameter
from rbftune.criteria import Rmse
from rbftune.searches import Adaptive, Objective, Search


def first_kind(task: Task) -> tuple[Task, ModelKind]:
    """The first model to tune, and the task with any choice closed that the parts rule out."""
    kind = ModelKind(task.settings, Units(np.ones_like(task.standard.factors)))
    if task.is_open("inverse", "regularizer", "search"):
        return task, kind
    scorer = on_random_rows(task.method, 60).scorer(kind)
    if task.is_open("criterion") and not task.is_open("inverse", "regularizer"):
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
        task = replace(task, fixed=task.fixed | {"anisotropy"}, one_parameter=True)
        own = parameters[:-1] or parameters if task.is_open("regularizer") else parameters
        batch = _first_batch(search, own) if own else []  # refuses if several are the user's
        if batch and len(own) < len(parameters) and min(batch) < max(batch):
            stand_in = Adaptive(low=min(batch), high=max(batch))
    return task, kind.but(search=stand_in)


class _Stop(Exception):
    pass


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
