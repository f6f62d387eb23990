"""Criteria: the number that a search minimises."""

from rbftune.criteria._base import Criterion
from rbftune.criteria._likelihood import Likelihood
from rbftune.criteria._norms import L2, Mae, Max, Rmse

__all__ = ["L2", "Criterion", "Likelihood", "Mae", "Max", "Rmse"]
