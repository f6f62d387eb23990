"""The hooks. Each returns classes, and none is called once a tuner is built."""

import sys
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import pluggy

from rbftune._parts.part import Part
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.inverses import Inverse
from rbftune.kernels import Kernel
from rbftune.regularizers import Regularizer
from rbftune.searches import Search
from rbftune.transforms import Transform

PROJECT = "rbftune"
hookimpl = pluggy.HookimplMarker(PROJECT)


class Kind(NamedTuple):
    """A kind of part: its `Tuner` argument, base class and hook."""

    argument: str
    base: type[Part]
    hook: str


KINDS = (
    Kind("kernel", Kernel, "rbftune_kernels"),
    Kind("regularizer", Regularizer, "rbftune_regularizers"),
    Kind("inverse", Inverse, "rbftune_inverses"),
    Kind("cv", CVScheme, "rbftune_cv_schemes"),
    Kind("search", Search, "rbftune_searches"),
    Kind("criterion", Criterion, "rbftune_criteria"),
    Kind("transform", Transform, "rbftune_transforms"),
)


def specifications() -> SimpleNamespace:
    """One hook for each kind, with no arguments."""
    hookspec = pluggy.HookspecMarker(PROJECT)
    return SimpleNamespace(**{kind.hook: hookspec(lambda: ()) for kind in KINDS})


def _exported(kind: Kind) -> Callable[[], list[type[Part]]]:
    package = sys.modules[kind.base.__module__.rpartition(".")[0]]
    exported = [getattr(package, name) for name in package.__all__]
    return hookimpl(lambda: [each for each in exported if hasattr(each, "name")])


def built_in() -> SimpleNamespace:
    """The built-in parts, offered through the same hooks as everyone else's."""
    return SimpleNamespace(**{kind.hook: _exported(kind) for kind in KINDS})
