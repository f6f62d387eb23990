"""Inverse strategies: which matrix is factored, K itself or a sketch of it."""

from rbftune.inverses._base import Inverse
from rbftune.inverses._exact import Exact
from rbftune.inverses._sera import Sera

__all__ = ["Exact", "Inverse", "Sera"]
