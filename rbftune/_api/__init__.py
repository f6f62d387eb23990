"""The public classes."""

from rbftune._api.importance import Importance
from rbftune._api.model import Model
from rbftune._api.tuner import Alternative, Result, Tuner, load, reported

__all__ = ["Alternative", "Importance", "Model", "Result", "Tuner", "load", "reported"]
