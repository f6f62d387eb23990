"""What every node of the tree offers beyond its entries: its parameters, and their gradient."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TypeVar

from rbftune._base import Array
from rbftune._core import Covariance
from rbftune._covariances.pairings import Pairing
from rbftune._parts.part import Parameter
from rbftune.kernels import Term

N = TypeVar("N")
Values = Mapping[str, float]


class Node(Covariance):
    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """What is tuned in it and below it. No two in a tree have one name."""
        return tuple(each for child in self.children for each in child.parameters)

    @property
    def compiles(self) -> bool:
        return all(child.compiles for child in self.children)

    @abstractmethod
    def bind(self, values: Values) -> "Node":
        """With its parameters at these values."""

    @abstractmethod
    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        """Of factor·Σ G ∘ K in each encoded parameter that has a formula.

        The gradient in the points is added to `by_point`, if that is given.
        """

    def term(self) -> Term:
        """The kernel that gives it, with columns by position, and the ε of its first leaf."""
        return self.children[0].term()

    def find(self, kind: type[N]) -> Iterator[N]:
        """The nodes of one kind, from left to right."""
        if isinstance(self, kind):
            yield self
        for child in self.children:
            yield from child.find(kind)
