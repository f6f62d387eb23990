"""Calling an inverse strategy as a search does."""

from rbftune._base import SettingsError, UnsupportedError
from rbftune._core import Solution, System
from rbftune.inverses import Inverse
from rbftune.regularizers import NoRegularizer, Tikhonov
from rbftune.testing._rules import require
from rbftune.testing._solutions import GIVES, UNSOLVABLE

RIDGE = 0.1
REFUSALS = (SettingsError, UnsupportedError)


def accepts(inverse: Inverse, system: System) -> bool:
    try:
        inverse.check_problem(system, 3)
    except SettingsError:
        return False
    return True


def solve(inverse: Inverse, system: System) -> list[Solution]:
    """Its solutions, beside the regularizer that would have prepared this system."""
    regularizer = Tikhonov(lam=system.ridge) if system.ridge else NoRegularizer()
    solutions = list(inverse.solve(system, regularizer))
    require(solutions, GIVES, "solve returned none. Give one for each repeat.")
    return solutions


def attempt(inverse: Inverse, system: System) -> list[Solution]:
    """Its solutions, or none if it refuses."""
    try:
        return solve(inverse, system) if accepts(inverse, system) else []
    except (*REFUSALS, *UNSOLVABLE):
        return []
