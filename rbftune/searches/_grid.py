from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rbftune._base import SettingsError, UnsupportedError, listing, spell
from rbftune._parts.part import Count, Parameter, Positive
from rbftune.searches._base import Objective, Search

_DEFAULT_COUNT = 101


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
    """Try every value on a grid over the one free parameter.

    Attributes:
        values: The values to try, in place of the other settings.
        low: The first value. The default comes from the data.
        high: The last value. The default comes from the data.
        count: The number of values; 101 by default.
        log: Whether to space them evenly in the logarithm.
    """

    name = "grid"
    values: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    low: Positive | None = None
    high: Positive | None = None
    count: Annotated[Count, Field(ge=2, le=1_000_000)] | None = None
    log: bool = False

    @model_validator(mode="after")
    def _one_description(self) -> Self:
        if self.values and (self.low or self.high or self.count or self.log):
            raise SettingsError("give grid either values, or low, high, count and log")
        require_order(self.low, self.high)
        return self

    def run(self, objective: Objective) -> None:
        if len(objective.parameters) > 1:
            names = listing([parameter.name for parameter in objective.parameters])
            raise UnsupportedError(
                f"A grid covers one parameter, but {names} are free. "
                f"Fix all but one, or use {spell(search='adaptive')}."
            )
        values = self.values
        if values is None:
            low, high = user_range(objective.parameters[0], self.low, self.high)
            space = np.geomspace if self.log else np.linspace
            values = tuple(space(low, high, self.count or _DEFAULT_COUNT).tolist())
        objective.set_range(0, min(values), max(values))
        objective.many([[value] for value in values])
