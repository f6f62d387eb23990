"""A leaf of the tree: one kernel with its ε."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from rbftune._base import Array, Epsilon
from rbftune._covariances.axes import Axes
from rbftune._covariances.node import Node, Values
from rbftune._covariances.pairings import Pairing
from rbftune._covariances.shape import Shape
from rbftune._covariances.stretched import Stretched
from rbftune._parts.part import Parameter, as_epsilon, changed
from rbftune.kernels import Kernel, Term


@dataclass(frozen=True)
class Leaf(Stretched, Node):
    """Its parameters are ε's, and then the kernel's own."""

    given: Kernel  # before any tuning
    axes: Axes
    prefix: str  # of its parameters' names
    shape: Shape
    own: tuple[Parameter, ...] = ()
    values: tuple[float, ...] = ()  # of the shape's parameters

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            replace(p, name=self.prefix + p.name) for p in self.shape.parameters + self.own
        )

    @property
    def epsilon(self) -> Epsilon:
        """As the user gives it."""
        kernel: Any = self.kernel
        return kernel.epsilon if kernel.own_length else self.axes.outer(self.metric)

    def bind(self, values: Values) -> "Leaf":
        own = {each.name: float(values[self.prefix + each.name]) for each in self.own}
        some = tuple(values[self.prefix + each.name] for each in self.shape.parameters)
        kernel = self.kernel.bind(own) if own else self.kernel
        metric = 1 / kernel.own_length if kernel.own_length else self.shape.epsilon(some)
        return replace(self, kernel=kernel, metric=metric, values=some)

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        found: dict[str, float] = {}
        if self.values or by_point is not None:
            pull = None if by_point is None else np.zeros_like(by_point)
            by_epsilon = factor * G.by_epsilon(self, pull)
            slopes = self.shape.gradient(self.values, by_epsilon) if self.values else []
            found |= zip((each.name for each in self.shape.parameters), slopes, strict=True)
            if by_point is not None and pull is not None:
                by_point += factor * pull
        for each in self.own if self.kernel.is_radial else ():
            function: Any = partial(self.kernel.phi_gradient, setting=each.name)
            if function(np.ones(1)) is not None:
                unit = getattr(self.kernel, each.name) if each.log else 1
                found[each.name] = factor * unit * G.total(G.radial(self, function))
        return {self.prefix + name: slope for name, slope in found.items()}

    def term(self) -> Term:
        kernel = self.kernel
        if kernel.own_length:  # so that ε stands in one place
            kernel = changed(kernel, epsilon=dict(self.given)["epsilon"])
        return Term.model_construct(kernel=kernel, epsilon=as_epsilon(self.epsilon))
