"""A search without gradients, for where a descent has stalled.

On smooth data the score falls as the kernel flattens, until rounding spoils it or nothing can be
solved. The best values lie along that brink, and a step in one parameter alone either leaves it or
falls over it. So each step is followed by a short search in the common scale of the ε.
"""

from contextlib import suppress

import numpy as np

from rbftune.parts import Array
from rbftune.searches._base import Objective
from rbftune.searches._box import Box

_EVALUATIONS = 60
_PER_PARAMETER = 40
_MOST_EVALUATIONS = 400
_OVERTIME = 2  # times the budget, for as long as the score falls fast
_STRIDES = 2.0 / 2 ** np.arange(5)  # in the logarithm of ε
_NEXT_ROUND = 0.77  # shortens the strides, so that a round lands between the last one's candidates
_MADE_UP = 0.7  # the share of a step in one ε that all of them together take back
_LOOKS = 7  # along the common scale, after each step
_HOPELESS = 8  # steps that a line would need, at its present slope, to reach the best score
# Gains, as logarithms of a ratio of errors.
_WORTH = 0.05
_MUCH = np.log(1.5)


class _Spent(Exception):
    """The recovery has used up its evaluations."""


class Recovery:
    """A pattern search from a solvable position."""

    def __init__(self, objective: Objective, position: Array, score: float) -> None:
        self.objective, self.box = objective, Box(objective)
        self.position, self.score = position, score
        self.seen, self.history = {position.tobytes(): score}, [score]
        self.budget = min(_EVALUATIONS + _PER_PARAMETER * len(position), _MOST_EVALUATIONS)
        self.signs = -np.ones(len(position))  # the way in which each parameter last gained
        lengths, ridges = self.box.lengths, self.box.ridges
        self.scale = 1.0 * (lengths if lengths.any() else ridges)
        spans = self.box.high - self.box.low
        self.steps = np.diag(np.select([lengths, ridges], [1, 3], np.minimum(0.5, spans / 8)))
        if lengths.sum() > 1:
            self.steps -= _MADE_UP * np.outer(lengths, lengths) / lengths.sum()

    def glance(self) -> bool:
        """Try one long step in each parameter, and tell whether that gained anything of worth."""
        before = self.score
        with suppress(_Spent):
            self._sweep(_STRIDES[0])
        return self._gain(before) > _WORTH

    def run(self) -> bool:
        """Search, and tell whether the score was still falling fast when the overtime ended."""
        strides = _STRIDES
        with suppress(_Spent):
            while True:
                before = self.score
                for stride in strides:
                    self._sweep(stride)
                if self._gain(before) <= _WORTH:
                    return False
                strides = strides * _NEXT_ROUND
        return self._is_falling()

    def _is_falling(self) -> bool:
        return self._gain(self.history[-self.budget // 4]) > _MUCH

    def _gain(self, before: float) -> float:
        return float(self.objective.log_ratios(before, self.score))

    def _sweep(self, stride: float) -> None:
        self._rescale(self.position, stride / 4)
        lengths = np.flatnonzero(self.box.lengths)
        # With one or two ε, the common scale and the last of them reach every shape.
        needless = lengths[: 1 if len(lengths) <= 2 else 0]
        for index in np.setdiff1d(np.arange(len(self.steps)), needless):
            for sign in (self.signs[index], -self.signs[index]):
                if self._follow(int(index), sign * stride):
                    self.signs[index] = sign
                    break

    def _follow(self, index: int, stride: float) -> bool:
        """Step in one parameter for as long as that gains. Tell whether it did."""
        first, step = self.score, stride * self.steps[index]
        while True:
            before, moved = self.score, self.box.clip(self.position + step)
            if abs(moved - self.position)[index] > abs(step[index]) / 10:  # else it is on a bound
                self._rescale(moved, abs(stride) / 4)
            if before - self.score <= self.objective.tolerance(self.score):
                return self.score < first

    def _rescale(self, start: Array, stride: float) -> None:
        """Search along the common scale, for as long as a new best score could come of it."""
        line = {0.0: self._score_at(start)}
        for _ in range(_LOOKS):
            shifts, scores = np.array(sorted(line.items())).T
            shift = _next_shift(shifts, self.objective.log_ratios(scores, self.score), stride)
            if shift is None:
                return
            line[shift] = self._score_at(start + shift * self.scale)

    def _score_at(self, position: Array) -> float:
        position = self.box.clip(position)
        if (key := position.tobytes()) not in self.seen:
            used = len(self.seen) / self.budget
            if used > _OVERTIME or (used > 1 and not self._is_falling()):
                raise _Spent
            self.seen[key] = self.objective(self.box.decode(position))
            if self.seen[key] < self.score:
                self.position, self.score = position, self.seen[key]
            self.history.append(self.score)
        return self.seen[key]


def _next_shift(shifts: Array, heights: Array, stride: float) -> float | None:
    """Step outwards while an end is best, else halve a gap beside the best, if that is worth it.

    `heights` are over the best score of the whole search.
    """
    best = int(heights.argmin())
    if np.isinf(heights[best]):  # a larger ε conditions the matrix better
        return float(2 * shifts[-1] + stride)
    if len(shifts) == 1:
        return -stride
    beside = np.array([i for i in (best - 1, best + 1) if 0 <= i < len(shifts)])
    gaps, rises = shifts[beside] - shifts[best], heights[beside] - heights[best]
    solved = np.isfinite(rises)
    if len(beside) == 1 and solved[0]:
        hopeless = heights[best] > _HOPELESS * rises[0]
        return None if hopeless else float(shifts[best] - 1.5 * gaps[0])
    # Towards the brink the score can go on falling; between two solved points it must turn.
    slope = np.abs(rises / gaps)[solved].max() if solved.any() else np.inf
    falls = np.abs(gaps) * np.where(solved, 0.5, 1.5)
    gap = int(falls.argmax())
    worth = slope * falls[gap] > heights[best] + _WORTH
    return float(shifts[best] + gaps[gap] / 2) if worth else None
