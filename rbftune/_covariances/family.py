"""A tree as a function of the vector of numbers that a search varies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbftune._base import Array
from rbftune._covariances.assembly import Ranges
from rbftune._covariances.leaf import Leaf
from rbftune._covariances.node import Node
from rbftune._covariances.pairings import Pairing
from rbftune._parts.part import Parameter, by_name


@dataclass(frozen=True)
class Family:
    tree: Node
    ranges: Ranges

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.tree.parameters

    @cached_property
    def leaves(self) -> list[Leaf]:
        return list(self.tree.find(Leaf))

    def covariance(self, values: Sequence[float]) -> Node:
        return self.tree.bind(by_name(self.parameters, values))

    def gradient(self, tree: Node, G: Iterable[Pairing], by_point: Array | None = None) -> Array:
        """Σ G ∘ ∂K at one of its trees, with NaN for a parameter that has no formula.

        The gradient in the positions is added to `by_point`, if that is given.
        """
        found = (tree.gradient(each, 1.0, by_point) for each in G)
        return np.sum([[own.get(p.name, np.nan) for p in self.parameters] for own in found], axis=0)
