from typing import Self

from pydantic import model_validator

from rbftune._base import Positive
from rbftune.searches._base import Objective, Search
from rbftune.searches._descent import search_many
from rbftune.searches._grid import require_order, user_range
from rbftune.searches._line import search_one


class Adaptive(Search):
    """A few probes, then Brent's method for one parameter or L-BFGS for several.

    The bounds apply to ε, or to the one free parameter if that is another. A bound that is left
    out comes from the data, and is widened when the best value lies on it.

    Attributes:
        low: The least value to try.
        high: The greatest value to try.
    """

    name = "adaptive"
    low: Positive | None = None
    high: Positive | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require_order(self.low, self.high)
        return self

    def run(self, objective: Objective) -> None:
        alone, limits = len(objective.parameters) == 1, []
        for index, parameter in enumerate(objective.parameters):
            least, most = parameter.limits or (parameter.low, parameter.high)
            if alone or parameter.role == "epsilon":
                low, high = user_range(parameter, self.low, self.high)
                objective.set_range(index, low, high)
                least, most = self.low or min(least, low), self.high or max(most, high)
            limits.append((least, most))
        if alone:
            search_one(objective, *limits[0])
        else:
            search_many(objective, limits)
