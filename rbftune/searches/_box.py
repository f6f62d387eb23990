import numpy as np

from rbftune.parts import Array
from rbftune.searches._base import Objective


class Box:
    """An objective's parameters as they are searched: encoded, and between their bounds."""

    def __init__(self, objective: Objective) -> None:
        self.parameters = objective.parameters
        self.low = np.array([p.encode(p.low) for p in self.parameters])
        self.high = np.array([p.encode(p.high) for p in self.parameters])
        self.lengths = np.array([p.role == "epsilon" for p in self.parameters])
        self.ridges = np.array([p.role == "ridge" for p in self.parameters])

    def clip(self, position: Array) -> Array:
        """The nearest position inside. One that only rounding keeps off a bound is put on it."""
        inside = np.where(position < self.low + 1e-9, self.low, position)
        return np.where(position > self.high - 1e-9, self.high, inside)

    def decode(self, position: Array) -> list[float]:
        return [p.decode(x) for p, x in zip(self.parameters, self.clip(position), strict=True)]
