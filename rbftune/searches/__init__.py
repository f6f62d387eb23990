"""Searches: which candidates are tried."""

from rbftune.searches._adaptive import Adaptive
from rbftune.searches._base import Objective, Search
from rbftune.searches._grid import Grid

__all__ = ["Adaptive", "Grid", "Objective", "Search"]
