"""Another regularizer, inverse strategy, search and transform."""

import rbftune
from rbftune_numerics.asinh import Asinh
from rbftune_numerics.evolution import DifferentialEvolution
from rbftune_numerics.nystrom import Nystrom
from rbftune_numerics.truncated import Truncated

__all__ = ["Asinh", "DifferentialEvolution", "Nystrom", "Truncated"]


@rbftune.hookimpl
def rbftune_regularizers() -> list[type[rbftune.Regularizer]]:
    return [Truncated]


@rbftune.hookimpl
def rbftune_inverses() -> list[type[rbftune.Inverse]]:
    return [Nystrom]


@rbftune.hookimpl
def rbftune_searches() -> list[type[rbftune.Search]]:
    return [DifferentialEvolution]


@rbftune.hookimpl
def rbftune_transforms() -> list[type[rbftune.Transform]]:
    return [Asinh]
