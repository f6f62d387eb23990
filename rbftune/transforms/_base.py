from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

from rbftune._base import Array
from rbftune._parts.part import Part


class Power(NamedTuple):
    """sign·boxcox(sign·y + shift, power), with a sign of 1 or −1."""

    power: float
    sign: float
    shift: float


class Transform(Part):
    """A rising function of y, whose values are fitted in y's place.

    The core takes means, slopes and intervals back to y's units, and keeps them from running away.

    Attributes:
        is_identity: Whether it changes nothing, and can be skipped.
        keeps_positive: Whether values that are all at least zero get no prediction below zero.
        follows_data: Whether its scale starts at an end of the values that it was tuned on. Its
            predictions then level off sooner beyond them, and a refit may call `moved_to`.
    """

    is_identity: ClassVar[bool] = False
    keeps_positive: ClassVar[bool] = False
    follows_data: ClassVar[bool] = False
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = dict.fromkeys(
        ("as_power", "formula", "is_identity"), ("forward",)
    )

    @abstractmethod
    def forward(self, y: Array) -> Array:
        """g(y) for an array of any shape, with NaN or infinity for a value that it cannot take."""

    @abstractmethod
    def inverse(self, z: Array) -> Array:
        """The y with g(y) = z."""

    def as_power(self) -> Power | None:
        """The power that it is, if any. The core takes that in units which keep every digit."""
        return None

    def moved_to(self, y: Array, before: Array) -> Self:
        """A copy that takes `y` as this one took the values `before`."""
        return self

    def formula(self, name: str) -> str:
        """For the summary, as a function of that variable."""
        return f"{self.name}({name})"
