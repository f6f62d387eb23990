"""The hooks. Each returns classes, and none is called once a tuner is built."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import SimpleNamespace
from typing import NamedTuple, cast

import pluggy

from rbftune._parts.part import Part

PROJECT = "rbftune"
hookimpl = pluggy.HookimplMarker(PROJECT)


class Kind(NamedTuple):
    """A kind of part. Its package is named and not imported, since parts look up other parts."""

    argument: str  # of `Tuner`
    package: str
    base_name: str
    hook: str

    @property
    def base(self) -> type[Part]:
        return _base_of(self)


@cache
def _base_of(kind: Kind) -> type[Part]:
    return cast(type[Part], getattr(import_module(kind.package), kind.base_name))


KINDS = (
    Kind("kernel", "rbftune.kernels", "Kernel", "rbftune_kernels"),
    Kind("regularizer", "rbftune.regularizers", "Regularizer", "rbftune_regularizers"),
    Kind("inverse", "rbftune.inverses", "Inverse", "rbftune_inverses"),
    Kind("cv", "rbftune.cv", "CVScheme", "rbftune_cv_schemes"),
    Kind("search", "rbftune.searches", "Search", "rbftune_searches"),
    Kind("criterion", "rbftune.criteria", "Criterion", "rbftune_criteria"),
    Kind("transform", "rbftune.transforms", "Transform", "rbftune_transforms"),
)


def specifications() -> SimpleNamespace:
    """One hook for each kind, with no arguments."""
    hookspec = pluggy.HookspecMarker(PROJECT)
    return SimpleNamespace(**{kind.hook: hookspec(lambda: ()) for kind in KINDS})


def _exported(kind: Kind) -> Callable[[], list[type[Part]]]:
    package = import_module(kind.package)
    exported = [getattr(package, name) for name in package.__all__]
    return hookimpl(lambda: [each for each in exported if hasattr(each, "name")])


def built_in() -> SimpleNamespace:
    """The built-in parts, offered through the same hooks as everyone else's."""
    return SimpleNamespace(**{kind.hook: _exported(kind) for kind in KINDS})
