"""Inverse strategies: which matrix is factored, K itself, a sketch of it, or small blocks."""

from rbftune.inverses._base import Inverse
from rbftune.inverses._exact import Exact
from rbftune.inverses._sera import Sera
from rbftune.inverses._vecchia import Vecchia

__all__ = ["Exact", "Inverse", "Sera", "Vecchia"]
