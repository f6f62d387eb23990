"""The six hooks. Each returns classes, and none is called once a tuner is built."""

from collections.abc import Iterable
from typing import NamedTuple

import pluggy

from rbftune._parts.part import Part
from rbftune.criteria import Criterion
from rbftune.cv import CVScheme
from rbftune.inverses import Inverse
from rbftune.kernels import Kernel
from rbftune.regularizers import Regularizer
from rbftune.searches import Search

PROJECT = "rbftune"
hookspec = pluggy.HookspecMarker(PROJECT)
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
)


@hookspec
def rbftune_kernels() -> Iterable[type[Kernel]]:  # type: ignore[empty-body]
    """Return subclasses of `Kernel`."""


@hookspec
def rbftune_regularizers() -> Iterable[type[Regularizer]]:  # type: ignore[empty-body]
    """Return subclasses of `Regularizer`."""


@hookspec
def rbftune_inverses() -> Iterable[type[Inverse]]:  # type: ignore[empty-body]
    """Return subclasses of `Inverse`."""


@hookspec
def rbftune_cv_schemes() -> Iterable[type[CVScheme]]:  # type: ignore[empty-body]
    """Return subclasses of `CVScheme`."""


@hookspec
def rbftune_searches() -> Iterable[type[Search]]:  # type: ignore[empty-body]
    """Return subclasses of `Search`."""


@hookspec
def rbftune_criteria() -> Iterable[type[Criterion]]:  # type: ignore[empty-body]
    """Return subclasses of `Criterion`."""
