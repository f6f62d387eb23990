"""The rules for every part, and the way to each kind's own."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from pydantic import ValidationError

from rbftune._base import SettingsError, linalg
from rbftune._covariances.assembly import leaves_of
from rbftune._parts.part import Part, by_name, middles
from rbftune._plugins.hooks import Kind
from rbftune._plugins.registry import resolve
from rbftune._plugins.vetting import class_fault, kind_of
from rbftune.regularizers import Regularizer
from rbftune.testing import _abilities
from rbftune.testing._criteria import check_criterion
from rbftune.testing._inverses import check_inverse
from rbftune.testing._kernels import check_kernel
from rbftune.testing._problems import Problem
from rbftune.testing._regularizers import check_regularizer
from rbftune.testing._rules import BrokenRuleError, example, require
from rbftune.testing._schemes import check_scheme
from rbftune.testing._searches import check_search
from rbftune.testing._transforms import check_transform

_CHECKS: dict[str, tuple[Callable[[Any], None], Callable[[Any], None]]] = {
    "kernel": (check_kernel, _abilities.of_kernel),
    "regularizer": (check_regularizer, _abilities.of_regularizer),
    "inverse": (check_inverse, _abilities.of_inverse),
    "cv": (check_scheme, _abilities.of_scheme),
    "search": (check_search, _abilities.of_search),
    "criterion": (check_criterion, _abilities.of_criterion),
    "transform": (check_transform, _abilities.of_transform),
}
_NAMED = "is a complete part with a name of its own"
_JSON = "settings survive JSON"
_FROZEN = "holds settings only"
_TUNABLES = "tunables can be bound"


def check_plugin(part: Part | type[Part]) -> None:
    """Test a part against the contract of its kind, on seeded examples.

    Args:
        part: An object, or a class whose settings all have defaults. A setting that is left to
            tune is checked at both ends and in the middle of its range, and a kernel that is made
            of others at each leaf.

    Raises:
        AssertionError: Naming the first rule that the part breaks, with a small example.
    """
    __tracebackhide__ = True
    cls = part if isinstance(part, type) else type(part)
    try:
        kind, made = _make(part, cls)
        with example(repr(made)):
            _check_settings(made)
            leaves = leaves_of(made) if kind.argument == "kernel" else [made]
            variants = [variant for leaf in leaves for variant in _bound(leaf, kind)]
        for variant in variants:
            with linalg.one_thread():
                _check_behaviour(variant, kind, made)
    except BrokenRuleError as error:
        raise AssertionError(f"{cls.__name__} breaks {error}") from error.__cause__


def _make(part: Any, cls: type) -> tuple[Kind, Part]:
    fault, kind = class_fault(cls), kind_of(cls)
    if fault or kind is None:
        raise BrokenRuleError(_NAMED, str(fault))
    try:
        return kind, resolve(kind.argument, part() if part is cls else part)
    except SettingsError as error:
        raise BrokenRuleError(_NAMED, str(error)) from None
    except ValidationError as error:
        raise BrokenRuleError(
            "has valid defaults", f"Pass an object if it needs settings. {error}"
        ) from None


def _check_settings(part: Part) -> None:
    try:
        text = part.model_dump_json(warnings="error")
        back = type(part).model_validate_json(text)
    except ValueError as error:
        raise BrokenRuleError(_JSON, str(error)) from None
    try:
        hash(part)
    except TypeError as error:
        raise BrokenRuleError(_FROZEN, f"{error}. Use a tuple for a list or an array.") from None
    require(back == part, _JSON, f"{text} comes back as {back!r}.")


def _check_behaviour(part: Part, kind: Kind, given: Part) -> None:
    before = _state(part)
    try:
        contract, abilities = _CHECKS[kind.argument]
        contract(part)
        with example(repr(part)):
            abilities(part)
    except BrokenRuleError as error:
        if part is given:
            raise
        detail = f"{error.detail}\nTuned to: {part!r}"
        raise BrokenRuleError(error.rule, detail) from error.__cause__
    with example(repr(part)):
        require(_state(part) == before, _FROZEN, "Using it changed it. Cache with System.cached.")


def _state(part: Part) -> str:
    return repr((part, part.__pydantic_private__))


def _bound(part: Part, kind: Kind) -> Iterator[Part]:
    """The part with its tunables filled in, in several ways."""
    system = Problem(8, 2).system()
    if not (parameters := tuple(part.tunables(system))):
        yield part
        return
    tuned = kind.argument in ("kernel", "regularizer", "transform")
    require(
        tuned, _TUNABLES, "Only the settings of kernels, regularizers and transforms are tuned."
    )
    ranges = [p.limits or (p.low, p.high) for p in parameters]
    for values in [middles(parameters), *product(*ranges)][:9]:
        named = by_name(parameters, values)
        try:
            bound = part.bind(named)
        except ValueError as error:
            raise BrokenRuleError(_TUNABLES, f"bind({named}) is refused: {error}") from None
        require(not bound.tunables(system), _TUNABLES, f"bind({named}) leaves tunables.")
        if ridges := [named[p.name] for p in parameters if p.role == "ridge"]:
            ridge = bound.prepare(system).ridge if isinstance(bound, Regularizer) else 0.0
            same = np.isclose(ridge, sum(ridges), rtol=1e-12, atol=0)
            detail = f"bind({named}) shifts the system by {ridge:g}."
            require(same, "a ridge tunable is the shift", detail)
        yield bound
    _abilities.of_tunables(part, parameters)
