"""Defaults for what the user left open, chosen to suit what they fixed."""

from collections.abc import Mapping, Sequence
from typing import Any

from rbftune._auto import arenas
from rbftune._auto.candidate import Spec
from rbftune._base.errors import UnsupportedError
from rbftune._data.dataset import Dataset
from rbftune._methods.base import Method
from rbftune._methods.patches.method import MOST_INPUTS
from rbftune._methods.subset.features import MOST_CENTRES
from rbftune._parts.parameter import Parameter
from rbftune._tuner import Tuner
from rbftune.criteria import Likelihood, Rmse
from rbftune.regularizers import Tikhonov
from rbftune.searches import Adaptive, Objective, Search

# Rows up to which one dense system is used. With many inputs the subset of centres takes over
# where it can still keep nearly all of them, so that accuracy does not fall at the switch.
_DENSE_WITH_FEW_INPUTS = 2500
_DENSE_WITH_MANY_INPUTS = MOST_CENTRES

ONE_PARAMETER = "one parameter"  # closed like an argument: the user's search takes no more


def opening_tuner(given: Tuner, named: Mapping[str, Any], data: Dataset) -> Tuner:
    if data.frame.inputs <= MOST_INPUTS:
        method = "dense" if len(data) <= _DENSE_WITH_FEW_INPUTS else "patches"
    else:
        dense = len(data) <= _DENSE_WITH_MANY_INPUTS or not given.regularizer._only_shifts
        method = "dense" if dense else "subset"
    defaults = {
        "regularizer": Tikhonov(lam="auto"),
        "criterion": Likelihood(),
        "degree": max(0, given.kernel.min_degree),
        "method": method,
    }
    return given._replace(**{key: value for key, value in defaults.items() if key not in named})


def open_choices(spec: Spec, named: Mapping[str, Any], method: Method) -> tuple[Spec, set[str]]:
    """The first model to tune, and the choices that are closed."""
    fixed = set(named) | ({"anisotropy"} if spec.tuner.coordinates == "lonlat" else set())
    if not {"inverse", "regularizer", "search"} & fixed:
        return spec, fixed
    small = arenas.on_random_rows(method, 60)
    if "criterion" not in named and {"inverse", "regularizer"} & fixed:
        scorer = small.scorer(spec)
        try:
            scorer.trial([parameter.high for parameter in scorer.parameters])
        except UnsupportedError:  # these parts have no likelihood
            spec = spec.but(criterion=Rmse())
    if "search" in named:
        search, parameters = spec.tuner.search, small.scorer(spec).parameters
        spec = spec.but(search=Adaptive())
        try:
            _first_batch(search, (*parameters, Parameter("a", 1, 2), Parameter("b", 1, 2)))
        except UnsupportedError:
            fixed |= {ONE_PARAMETER, "anisotropy"}
            own = parameters if "regularizer" in named else parameters[:-1] or parameters
            batch = _first_batch(search, own) if own else []  # refuses if several are the user's
            if batch and len(own) < len(parameters) and min(batch) < max(batch):
                spec = spec.but(search=Adaptive(low=min(batch), high=max(batch)))
    return spec, fixed


class _Stop(Exception):
    pass


class _DryRun(Objective):
    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = tuple(parameters)

    def __call__(self, values: Sequence[float]) -> float:
        raise _Stop([])

    def many(self, candidates: Sequence[Sequence[float]]) -> list[float]:
        raise _Stop([float(values[0]) for values in candidates])


def _first_batch(search: Search, parameters: Sequence[Parameter]) -> list[float]:
    """What a search would try first for the first parameter. It may refuse that many."""
    try:
        search.run(_DryRun(parameters))
    except _Stop as stop:
        return stop.args[0]
    return []
