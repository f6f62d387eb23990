from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveInt

import rbftune

Array = NDArray[np.float64]

_ON_EDGE = 1e-3  # of the range


class DifferentialEvolution(rbftune.Search):
    """scipy's global search, for scores with several minima. Each generation runs in parallel.

    It covers each parameter's widest allowed range.

    Attributes:
        population: Candidates in a generation, for each parameter.
        generations: The most generations. It stops sooner once all candidates score alike.
        seed: Seeds the search.
    """

    name = "differential_evolution"
    population: Annotated[int, Field(ge=5)] = 10
    generations: PositiveInt = 30
    seed: NonNegativeInt = 0

    def run(self, objective: rbftune.Objective) -> None:
        from scipy.optimize import differential_evolution  # slow to import

        for index, parameter in enumerate(objective.parameters):
            if parameter.limits is not None:
                objective.set_range(index, *parameter.limits)
        parameters = objective.parameters

        def scores(generation: Array) -> list[float]:
            return objective.many([list(map(_value, parameters, unit)) for unit in generation.T])

        def has_settled(intermediate_result: Any) -> bool:  # scipy reads this argument's name
            each = intermediate_result.population_energies
            return bool(np.isfinite(each).all() and np.ptp(each) <= objective.tolerance(each.min()))

        start = None if objective.start is None else list(map(_unit, parameters, objective.start))
        differential_evolution(
            scores,
            [(0, 1)] * len(parameters),
            popsize=self.population,
            maxiter=self.generations,
            seed=np.random.default_rng(self.seed),
            x0=start,
            callback=has_settled,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )


def _value(parameter: rbftune.Parameter, unit: float) -> float:
    """Map 0 to 1 onto the range. Its ends can be hit, so that a best value there is reported."""
    share = (unit - _ON_EDGE) / (1 - 2 * _ON_EDGE)
    if not 0 < share < 1:
        return parameter.low if share <= 0 else parameter.high
    low, high = parameter.encode(parameter.low), parameter.encode(parameter.high)
    return parameter.decode(low + share * (high - low))


def _unit(parameter: rbftune.Parameter, value: float) -> float:
    low, high = parameter.encode(parameter.low), parameter.encode(parameter.high)
    share = np.clip((parameter.encode(value) - low) / (high - low or 1.0), 0, 1)
    return float(_ON_EDGE + share * (1 - 2 * _ON_EDGE))
