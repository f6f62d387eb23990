from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
from pydantic import model_validator

from rbftune.parts import Parameter, Positive
from rbftune.searches._base import Objective, Search
from rbftune.searches._descent import search_many
from rbftune.searches._dips import look_for_dips
from rbftune.searches._grid import require_order, user_range

_PROBES = 7
_PRECISION = 0.01  # in the logarithm; on a linear scale, as a share of the probes' spacing
_NARROW = 8  # precisions; a dip within such a gap is mere luck


class Adaptive(Search):
    """A few probes, then Brent's method for one parameter or L-BFGS for several.

    The bounds apply to ε, or to the one free parameter if that is another. A bound that is left
    out comes from the data, and is widened when the best value lies on it.

    Attributes:
        low: The least value to try.
        high: The greatest value to try.
    """

    name = "adaptive"
    uses_start = True
    low: Positive | None = None
    high: Positive | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_order(self.low, self.high)
        return self

    def range_of(self, parameter: Parameter) -> tuple[float, float]:
        return user_range(parameter, self.low, self.high)

    def run(self, objective: Objective) -> None:
        alone, limits = len(objective.parameters) == 1, []
        for index, parameter in enumerate(objective.parameters):
            least, most = parameter.limits or (parameter.low, parameter.high)
            if alone or parameter.role == "epsilon" or parameter.name.endswith("epsilon"):
                low, high = user_range(parameter, self.low, self.high)
                objective.set_range(index, low, high)
                least, most = self.low or min(least, low), self.high or max(most, high)
            limits.append((least, most))
        if alone:
            _search_one(objective, *limits[0])
        else:
            search_many(objective, limits)


def _search_one(objective: Objective, least: float, most: float) -> None:
    """Probe the range, step outwards while an end is best, refine, and look for a deeper dip."""
    given = objective.parameters[0]
    probes, step = np.linspace(
        given.encode(given.low), given.encode(given.high), _PROBES, retstep=True
    )
    values = [given.decode(probe) for probe in probes]
    scores = objective.many([[value] for value in values])
    precision = _PRECISION * (1 if given.log else step)
    stride = max(step, 1.0) if given.log else step

    while True:
        # With nothing solvable, go up: a larger ε or λ conditions the matrix better.
        best = int(np.argmin(scores)) if np.isfinite(min(scores)) else len(scores) - 1
        if best == 0 and values[0] > least:
            values.insert(0, max(least, given.decode(given.encode(values[0]) - stride)))
            scores.insert(0, objective(values[:1]))
        elif best == len(values) - 1 and values[-1] < most:
            values.append(min(most, given.decode(given.encode(values[-1]) + stride)))
            scores.append(objective(values[-1:]))
        else:
            break
    objective.set_range(0, values[0], values[-1])
    if not np.isfinite(scores[best]):
        return

    curve = dict(zip(map(given.encode, values), scores, strict=True))

    def score_at(position: float) -> float:
        curve[position] = objective([given.decode(position)])
        return curve[position]

    _refine(score_at, curve, precision)
    found = min(curve.values())
    if objective.deserves_more(found):
        look_for_dips(objective, score_at, curve, _NARROW * precision)
        if min(curve.values()) < found:
            _refine(score_at, curve, precision)


def _refine(
    score_at: Callable[[float], float], curve: Mapping[float, float], precision: float
) -> None:
    """Brent's method between the neighbours of the best position."""
    from scipy.optimize import minimize_scalar

    positions, scores = zip(*sorted(curve.items()), strict=True)
    best = int(np.argmin(scores))
    around = positions[max(best - 1, 0) : best + 2]
    low, high = around[0], around[-1]
    if best in (0, len(scores) - 1):  # one look inside tells whether the edge is the minimum
        nudge = min(3 * precision, (high - low) / 2)
        if score_at(high - nudge if best else low + nudge) >= scores[best]:
            return
    # Brent's parabolas need finite values.
    worst = max(score for score in scores if np.isfinite(score))
    ceiling = worst + abs(worst) + abs(scores[best])

    def finite_at(position: float) -> float:
        score = score_at(position)
        return score if np.isfinite(score) else ceiling

    minimize_scalar(finite_at, bounds=(low, high), method="bounded", options={"xatol": precision})
