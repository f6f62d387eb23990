from collections.abc import Sequence
from itertools import product
from math import prod
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from rbftune.parts import (
    Count,
    Parameter,
    Positive,
    SettingsError,
    UnsupportedError,
    exact_number,
    listing,
)
from rbftune.searches._base import Objective, Search

_DEFAULT_COUNT, _MOST = 101, 1_000_000
_Axis = Annotated[tuple[Annotated[float, BeforeValidator(exact_number)], ...], Field(min_length=1)]


def user_range(parameter: Parameter, low: float | None, high: float | None) -> tuple[float, float]:
    """The bounds given, with the default for one that is missing, kept on its proper side."""
    if low is None:
        low = parameter.low if high is None or parameter.low < high else high / 100
    if high is None:
        high = parameter.high if parameter.high > low else low * 100
    return low, high


def require_order(low: float | None, high: float | None) -> None:
    if low is not None and high is not None and low >= high:
        raise ValueError(f"low ({low:g}) must be less than high ({high:g})")


class Grid(Search):
    """Try every value on a grid over the one free parameter, or over several with `axes`.

    Attributes:
        values: The values to try, in place of the other settings.
        low: The first value. The default comes from the data.
        high: The last value. The default comes from the data.
        count: The number of values; 101 by default.
        log: Whether to space them evenly in the logarithm.
        axes: The values of each free parameter, by its name in `Trial.parameters`, such as
            `{"epsilon": [1, 2], "lam": [1e-6, 1e-3]}`. Every combination is tried.
    """

    name = "grid"
    values: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    low: Positive | None = None
    high: Positive | None = None
    count: Annotated[Count, Field(ge=2, le=_MOST)] | None = None
    log: bool = False
    axes: Annotated[dict[str, _Axis], Field(min_length=1)] | None = None

    def __hash__(self) -> int:
        axes = frozenset((self.axes or {}).items())
        return hash((self.values, self.low, self.high, self.count, self.log, axes))

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        spaced = self.low or self.high or self.count or self.log
        if sum(map(bool, (self.values, spaced, self.axes))) > 1:
            raise SettingsError("give grid either values, or low, high, count and log, or axes")
        if (size := prod(map(len, (self.axes or {}).values()))) > _MOST:
            raise SettingsError(f"axes has {size:,} combinations. Give at most {_MOST:,}")
        require_order(self.low, self.high)
        return self

    def run(self, objective: Objective) -> None:
        axes = self._values_of(objective.parameters)
        for index, values in enumerate(axes):
            objective.set_range(index, min(values), max(values))
        objective.many([list(values) for values in product(*axes)])

    def check_parameters(self, parameters: Sequence[Parameter]) -> None:
        self._values_of(parameters)

    def range_of(self, parameter: Parameter) -> tuple[float, float]:
        (values,) = self._values_of([parameter])
        return min(values), max(values)

    def expected_trials(self, parameters: int) -> int:
        if self.axes:
            return prod(map(len, self.axes.values()))
        return len(self.values or ()) or self.count or _DEFAULT_COUNT

    def _values_of(self, free: Sequence[Parameter]) -> list[tuple[float, ...]]:
        return _in_order(self.axes, free) if self.axes else [self._only_axis(free)]

    def _only_axis(self, free: Sequence[Parameter]) -> tuple[float, ...]:
        if len(free) > 1:
            raise UnsupportedError(
                f"A grid covers one parameter, but {listing([p.name for p in free])} are free. "
                'Fix all but one, give the grid axes, or use search="adaptive".'
            )
        if self.values:
            return self.values
        space = np.geomspace if self.log else np.linspace
        ends = user_range(free[0], self.low, self.high)
        return tuple(space(*ends, self.count or _DEFAULT_COUNT).tolist())


def _in_order(
    axes: dict[str, tuple[float, ...]], free: Sequence[Parameter]
) -> list[tuple[float, ...]]:
    names = [parameter.name for parameter in free]
    if set(names) != axes.keys():
        raise UnsupportedError(
            f"The grid has axes for {listing(list(axes), 20)}, but the search is over "
            f"{listing(names, 20)}. Give an axis for each free parameter, and for no other."
            + ' To free lam, give the regularizer lam="auto".'
            * ("lam" in axes and "lam" not in names)
        )
    for name, parameter in zip(names, free, strict=True):
        if parameter.log and (least := min(axes[name])) <= 0:
            raise SettingsError(f"The axis for {name} holds {least:g}. Give positive values.")
    return [axes[name] for name in names]
