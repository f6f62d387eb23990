from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Array
from rbftune._parts.part import Parameter, Part

_STEP = 1e-4  # large, since scores of ill-conditioned systems carry few digits
_TINY = 1e-150


class Objective(ABC):
    """The function that a search minimises. It records every call, and the best call wins.

    Values are in the parameters' own units and order. An unsolvable candidate scores infinity.

    Attributes:
        parameters: What varies, with default ranges taken from the data.
        start: A good guess, if one is known.
    """

    parameters: tuple[Parameter, ...]
    start: tuple[float, ...] | None = None

    @abstractmethod
    def __call__(self, values: Sequence[float]) -> float:
        """The score of one candidate."""

    def many(self, candidates: Sequence[Sequence[float]]) -> list[float]:
        """The scores of several candidates, spread over the workers."""
        return [self(values) for values in candidates]

    def with_gradient(self, values: Sequence[float]) -> tuple[float, Array]:
        """The score, and its gradient on the scale of `Parameter.encode`."""
        score = self(values)
        return score, np.array([self._slope(values, score, i) for i in range(len(values))])

    def tolerance(self, score: float) -> float:
        """The change in a score of this size that is too small to matter."""
        return 1e-4 * abs(score)

    def set_range(self, index: int, low: float, high: float) -> None:
        """Change one parameter's range, so that a best value on its edge is reported rightly."""
        parameters = list(self.parameters)
        parameters[index] = replace(parameters[index], low=low, high=high)
        self.parameters = tuple(parameters)

    def log_ratios(self, scores: ArrayLike, least: float) -> Array:
        """About the logarithm of each score's error over that of `least`, on any criterion."""
        return np.log1p(np.subtract(scores, least) / max(abs(least), _TINY))

    def deserves_more(self, score: float) -> bool:
        """Whether a search that has reached this score should spend more on a better one."""
        return True

    def note_stall(self) -> None:  # noqa: B027 (optional)
        """Tell the user that the search ended although much better values seem to exist."""

    def _unrecorded(self, values: Sequence[float]) -> float:
        """A score that is only needed for a difference."""
        return self(values)

    def _slope(self, values: Sequence[float], score: float, index: int) -> float:
        """A one-sided difference that steps into the range."""
        parameter, moved = self.parameters[index], list(values)
        position = parameter.encode(values[index])
        step = _STEP * (1 if parameter.log else parameter.high - parameter.low)
        if not np.isfinite(score) or parameter.low == parameter.high:
            return 0.0
        if position + step > parameter.encode(parameter.high):
            step = -step
        moved[index] = parameter.decode(position + step)
        slope = (self._unrecorded(moved) - score) / step
        return slope if np.isfinite(slope) else 0.0


class Search(Part):
    """Decides which candidates to try.

    Attributes:
        uses_start: Whether it sets out from `Objective.start`, so that one is worth finding.
    """

    uses_start: ClassVar[bool] = False

    @abstractmethod
    def run(self, objective: Objective) -> None:
        """Call the objective as often as needed. Raise `UnsupportedError` for too many inputs."""

    def check_parameters(self, parameters: Sequence[Parameter]) -> None:
        """Raise the `UnsupportedError` that `run` would, so that `rbftune.tune` can plan for it."""

    def range_of(self, parameter: Parameter) -> tuple[float, float]:
        """The values that it covers, where this is the only parameter."""
        return parameter.low, parameter.high

    def expected_trials(self, parameters: int) -> int:
        """For the notice of a long search. A trial with a gradient counts as two."""
        return 20 if parameters == 1 else 80
