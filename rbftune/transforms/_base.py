from abc import abstractmethod

from rbftune._base import Array
from rbftune._parts.part import Part


class Transform(Part):
    """A rising function of y, whose values are fitted in y's place.

    The core takes means, slopes and intervals back to y's units, and keeps them from running away.
    """

    @abstractmethod
    def forward(self, y: Array) -> Array:
        """g(y) for an array of any shape, with NaN or infinity for a value that it cannot take."""

    @abstractmethod
    def inverse(self, z: Array) -> Array:
        """The y with g(y) = z."""
