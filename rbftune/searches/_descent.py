"""The adaptive search over several parameters."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from rbftune._base import Array
from rbftune.searches._base import Objective

_MOST_EVALUATIONS = 120
_RESTARTS = 4


def search_many(objective: Objective, limits: Sequence[tuple[float, float]]) -> None:
    """Descend from the given start; without one, probe and fit the isotropic shape first."""
    ranges = np.array([(p.encode(p.low), p.encode(p.high)) for p in objective.parameters])
    for index, (least, most) in enumerate(limits):
        objective.set_range(index, least, most)
    parameters, each = objective.parameters, np.eye(len(limits))
    if objective.start is not None:
        start = np.array([p.encode(v) for p, v in zip(parameters, objective.start, strict=True)])
        _Descent(objective).run(start, each)
        return

    lengths, ridges = (np.array([p.role == r for p in parameters]) for r in ("epsilon", "ridge"))
    descent = _Descent(objective)

    def probe(levels: Sequence[float]) -> tuple[float, float, Array]:
        """The best score at these shares of λ's range, its share, and its position."""
        shares = list(product((0.1, 0.3, 0.5, 0.7, 0.9) if lengths.any() else (0.5,), levels))
        spans = np.diff(ranges)[:, 0]
        probes = [ranges[:, 0] + np.select([lengths, ridges], pair, 0.5) * spans for pair in shares]
        scores = objective.many([descent.decode(position) for position in probes])
        best = int(np.argmin(scores))
        return scores[best], shares[best][1], probes[best]

    score, level, start = probe((0.4, 0.7, 0.9) if ridges.any() else (0.5,))
    # Where noise outweighs the signal, only a flat kernel smooths enough at those levels.
    if level == 0.9 and lengths.any() and (noisy := probe((1.05,)))[0] < score:
        start = noisy[2]
    if lengths.sum() > 1:
        start = descent.run(start, np.column_stack([lengths, each[:, ridges]]))
    descent.run(start, each)


class _Descent:
    """L-BFGS-B on the encoded parameters, made to survive unsolvable candidates."""

    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.low = np.array([p.encode(p.low) for p in objective.parameters])
        self.high = np.array([p.encode(p.high) for p in objective.parameters])
        self.seen: dict[bytes, tuple[float, Array]] = {}

    def decode(self, position: Array) -> list[float]:
        inside = np.where(position < self.low + 1e-9, self.low, position)
        inside = np.where(position > self.high - 1e-9, self.high, inside)
        return [p.decode(x) for p, x in zip(self.objective.parameters, inside, strict=True)]

    def evaluate(self, position: Array) -> tuple[float, Array]:
        if (key := position.tobytes()) not in self.seen:
            self.seen[key] = self.objective.with_gradient(self.decode(position))
        return self.seen[key]

    def run(self, start: Array, directions: Array) -> Array:
        """Minimise along the columns of `directions`, and return the best position."""
        position = np.clip(start, self.low, self.high)
        # An unsolvable start: a larger ε and λ condition the matrix better.
        uphill = np.array([p.role != "other" for p in self.objective.parameters])
        for _ in range(8):
            if np.isfinite(self.evaluate(position)[0]):
                break
            position = np.minimum(position + uphill, self.high)
        else:
            return position
        position = self._settle(position, directions)
        higher = self._off_plateau(position)
        return position if higher is None else self._settle(higher, directions)

    def _off_plateau(self, position: Array) -> Array | None:
        """A better, much larger λ. In a tiny λ the score is linear, so its logarithm is level."""
        score, slope = self.evaluate(position)
        for index, parameter in enumerate(self.objective.parameters):
            gain = 10 * self.objective.tolerance(score)
            if parameter.role == "ridge" and parameter.log and -gain / 5 < slope[index] < 0:
                moved = position.copy()
                moved[index] += np.log(gain / -slope[index])
                if moved[index] < self.high[index] and self.evaluate(moved)[0] < score:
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

        down, up, moved = self.low - start, self.high - start, directions.T != 0
        bounds = [(max(-reach, down[own].max()), min(reach, up[own].min())) for own in moved]
        gtol = self.objective.tolerance(first) / scale
        try:
            options = {"maxfun": _MOST_EVALUATIONS, "maxls": 5, "ftol": 0, "gtol": gtol}
            how = {"method": "L-BFGS-B", "bounds": bounds, "options": options}
            minimize(score_at, np.zeros(len(bounds)), jac=True, callback=stop_when_level, **how)
        except StopIteration:
            return best[1], float(np.abs(blocked[-1] - best[1]).max())
        at_reach = np.abs(best[1] - start).max() > 0.999 * reach
        return best[1], 2 * reach if at_reach else None
