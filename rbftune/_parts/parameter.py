"""A searched number."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from rbftune._base import SettingsError


@dataclass(frozen=True)
class Parameter:
    """One number that a search varies.

    Attributes:
        name: Its key in `Trial.parameters`.
        low: The lower end of the range to search.
        high: The upper end of the range to search.
        log: Whether to search on a logarithmic scale.
        limits: How far a search may widen the range. `None` forbids widening.
        role: `"epsilon"` for an inverse length; `"ridge"` for a value that is passed as it is to
            `System.shifted` and has no other effect, which allows fast paths; else `"other"`.
    """

    name: str
    low: float
    high: float
    _: KW_ONLY
    log: bool = True
    limits: tuple[float, float] | None = None
    role: Literal["epsilon", "ridge", "other"] = "other"

    def __post_init__(self) -> None:
        if not (0 if self.log else -np.inf) < self.low <= self.high < np.inf:
            raise SettingsError(
                f"The range of {self.name} is {self.low:g} to {self.high:g}. It must be finite, "
                "in rising order, and above zero on a logarithmic scale."
            )

    def encode(self, value: float) -> float:
        """Map a value to the scale on which it is searched."""
        return float(np.log(value) if self.log else value)

    def decode(self, position: float) -> float:
        """Invert `encode`, landing exactly on the ends of the range."""
        for end in (self.low, self.high):
            if position == self.encode(end):
                return end
        return float(np.exp(position) if self.log else position)


def middles(parameters: Sequence[Parameter]) -> list[float]:
    return [p.decode((p.encode(p.low) + p.encode(p.high)) / 2) for p in parameters]


def by_name(parameters: Sequence[Parameter], values: Sequence[float]) -> dict[str, float]:
    return {p.name: float(value) for p, value in zip(parameters, values, strict=True)}
