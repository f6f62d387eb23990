"""The adaptive search over several parameters."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from rbftune.parts import Array
from rbftune.searches._base import Objective
from rbftune.searches._box import Box
from rbftune.searches._recovery import Recovery

_MOST_EVALUATIONS = 120
_RESTARTS = 4
_BESIDE = 1.5  # in the logarithm: an unsolvable candidate this near may have barred the way
_STEEP = 100  # tolerances for a step of one. A sound descent ends on a far gentler slope.
_RIVAL_DIP = np.log(3)  # a second dip among the probes counts up to three times the best error


def search_many(objective: Objective, limits: Sequence[tuple[float, float]]) -> None:
    """Descend from the given start or the best probes, then go on without gradients if need be."""
    ranges = np.array([(p.encode(p.low), p.encode(p.high)) for p in objective.parameters])
    for index, (least, most) in enumerate(limits):
        objective.set_range(index, least, most)
    parameters, descent = objective.parameters, _Descent(objective)
    if objective.start is None:
        ends = [descent.run_in_stages(start) for start in _starts(descent, ranges)]
        position = min(ends, key=lambda end: descent.evaluate(end)[0])
    else:
        start = np.array([p.encode(v) for p, v in zip(parameters, objective.start, strict=True)])
        position = descent.run(start, np.eye(len(limits)))
    score = descent.evaluate(position)[0]
    if not np.isfinite(score) or not objective.deserves_more(score):
        return
    recovery = Recovery(objective, position, score)
    stuck = descent.has_stalled(position) or (objective.start is None and recovery.glance())
    if stuck and recovery.run():
        objective.note_stall()


def _starts(descent: "_Descent", ranges: Array) -> list[Array]:
    """The best probe of a coarse grid, and the best one of a second dip if the grid shows one."""
    objective, box = descent.objective, descent.box
    sizes = (0.1, 0.3, 0.5, 0.7, 0.9) if box.lengths.any() else (0.5,)
    spans, roles = np.diff(ranges)[:, 0], [box.lengths, box.ridges]
    scores: dict[tuple[float, float], float] = {}  # by the shares of ε's range and of λ's

    def place(shares: tuple[float, float]) -> Array:
        return np.asarray(ranges[:, 0] + np.select(roles, shares, 0.5) * spans)

    def probe(*levels: float) -> tuple[float, float]:
        pairs = list(product(sizes, levels))
        found = objective.many([box.decode(place(pair)) for pair in pairs])
        scores.update(zip(pairs, found, strict=True))
        descent.unsolvable += [place(pair) for pair in pairs if scores[pair] == np.inf]
        return min(scores, key=scores.__getitem__)

    best = probe(0.4, 0.7, 0.9) if box.ridges.any() else probe(0.5)
    # Where noise outweighs the signal, only a flat kernel smooths enough at those levels.
    if best[1] == 0.9 and box.lengths.any():
        best = probe(1.05)
    if not np.isfinite(scores[best]) or not objective.deserves_more(scores[best]):
        return [place(best)]
    # Without noise, the score can rise on the way down to a far better λ.
    if best[1] == 0.4:
        best = probe(0.05)
    row = [(size, best[1]) for size in sizes]
    heights = objective.log_ratios([np.inf, *(scores[pair] for pair in row), np.inf], scores[best])
    is_dip = heights[1:-1] < np.minimum(np.minimum(heights[:-2], heights[2:]), _RIVAL_DIP)
    others = [pair for pair, dip in zip(row, is_dip, strict=True) if dip and pair != best]
    return [place(pair) for pair in [best, *sorted(others, key=scores.__getitem__)[:1]]]


class _Descent:
    """L-BFGS-B on the encoded parameters, made to survive unsolvable candidates."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.box = objective, Box(objective)
        self.seen: dict[bytes, tuple[float, Array]] = {}
        self.unsolvable: list[Array] = []

    def evaluate(self, position: Array) -> tuple[float, Array]:
        if (key := position.tobytes()) not in self.seen:
            self.seen[key] = self.objective.with_gradient(self.box.decode(position))
            if self.seen[key][0] == np.inf:
                self.unsolvable.append(position)
        return self.seen[key]

    def run_in_stages(self, start: Array) -> Array:
        """Fit the isotropic shape first, then every parameter."""
        lengths, each = self.box.lengths, np.eye(len(start))
        if lengths.sum() > 1:
            start = self.run(start, np.column_stack([lengths, each[:, self.box.ridges]]))
        return self.run(start, each)

    def run(self, start: Array, directions: Array) -> Array:
        """Minimise along the columns of `directions`, and return the best position."""
        position = np.clip(start, self.box.low, self.box.high)
        # An unsolvable start: a larger ε and λ condition the matrix better.
        uphill = np.array([p.role != "other" for p in self.objective.parameters])
        for _ in range(8):
            if np.isfinite(self.evaluate(position)[0]):
                break
            position = np.minimum(position + uphill, self.box.high)
        else:
            return position
        position = self._settle(position, directions)
        higher = self._off_plateau(position)
        return position if higher is None else self._settle(higher, directions)

    def has_stalled(self, position: Array) -> bool:
        """Whether a descent ended beside unsolvable candidates, or on a slope that is steep."""
        score, slope = self.evaluate(position)
        if any(np.abs(other - position).max() < _BESIDE for other in self.unsolvable):
            return True
        free = self.box.clip(position) != np.where(slope > 0, self.box.low, self.box.high)
        return bool((np.abs(slope[free]) > _STEEP * self.objective.tolerance(score)).any())

    def _off_plateau(self, position: Array) -> Array | None:
        """A better, much larger λ. In a tiny λ the score is linear, so its logarithm is level."""
        score, slope = self.evaluate(position)
        for index, parameter in enumerate(self.objective.parameters):
            gain = 10 * self.objective.tolerance(score)
            if parameter.role == "ridge" and parameter.log and -gain / 5 < slope[index] < 0:
                moved = position.copy()
                moved[index] += np.log(gain / -slope[index])
                if moved[index] < self.box.high[index] and self.evaluate(moved)[0] < score:
                    return moved
        return None

    def _settle(self, position: Array, directions: Array) -> Array:
        reach = np.inf
        for _ in range(_RESTARTS):
            position, blocked_at = self._minimise(position, directions, reach)
            if blocked_at is None:
                break
            reach = min(reach, blocked_at) / 2
        return position

    def _minimise(
        self, start: Array, directions: Array, reach: float
    ) -> tuple[Array, float | None]:
        """One run. Also returns how far off the last unsolvable candidate lay, if one ended it."""
        from scipy.optimize import minimize

        first, slope = self.evaluate(start)
        # L-BFGS-B's first step is the gradient itself, so give that a length of one.
        scale = float(np.linalg.norm(slope @ directions))
        best, history = (first, start), [first]
        blocked: list[Array] = []
        if not scale > self.objective.tolerance(first):
            return start, None

        def score_at(step: Array) -> tuple[float, Array]:
            nonlocal best
            position = start + directions @ step
            score, slope = self.evaluate(position)
            if not np.isfinite(score):
                blocked.append(position)
                raise StopIteration
            if score < best[0]:
                best = score, position
            return (score - first) / scale, slope @ directions / scale

        def stop_when_level(_: Array) -> None:
            history.append(best[0])
            window = 3 + directions.shape[1] // 4
            tolerance = self.objective.tolerance(best[0])
            if len(history) >= window and history[-window] - best[0] < tolerance:
                raise StopIteration

        down, up, moved = self.box.low - start, self.box.high - start, directions.T != 0
        bounds = [(max(-reach, down[own].max()), min(reach, up[own].min())) for own in moved]
        gtol = self.objective.tolerance(first) / scale
        try:
            options = {"maxfun": _MOST_EVALUATIONS, "maxls": 5, "ftol": 0, "gtol": gtol}
            options["maxcor"] = max(10, len(bounds))
            how = {"method": "L-BFGS-B", "bounds": bounds, "options": options}
            minimize(score_at, np.zeros(len(bounds)), jac=True, callback=stop_when_level, **how)
        except StopIteration:
            return best[1], float(np.abs(blocked[-1] - best[1]).max())
        at_reach = np.abs(best[1] - start).max() > 0.999 * reach
        return best[1], 2 * reach if at_reach else None
