import math
from collections.abc import Mapping
from dataclasses import dataclass

from rbftune._base import Epsilon


@dataclass(frozen=True, eq=False)
class Trial:
    """One candidate that a search tried.

    Attributes:
        epsilon: Its ε.
        parameters: The searched values, by name.
        score: What the search minimised, or `None` where the candidate was unsolvable.
        failure: Why it was unsolvable, or `None`.
        sketched: Whether the score comes from a sketch. If so it ranks candidates, and can be
            thousands of times the true error.
        scores: The scores that `score` combines: one for each sketch, or for each sampled patch.
    """

    epsilon: Epsilon
    parameters: Mapping[str, float]
    score: float | None
    failure: str | None
    sketched: bool
    scores: tuple[float, ...] = ()


def values_of(trial: Trial) -> list[float]:
    return list(trial.parameters.values())


def score_of(trial: Trial) -> float:
    return math.inf if trial.score is None else trial.score
