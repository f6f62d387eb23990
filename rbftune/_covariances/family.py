"""Covariances as a function of the numbers that a search varies."""

from collections.abc import Sequence

import numpy as np

from rbftune._base import Array
from rbftune._core import Nodes, System
from rbftune._covariances.shape import Shape
from rbftune._covariances.stretched import Stretched
from rbftune._parts.part import by_name, middles
from rbftune.kernels import Kernel


class Family:
    """Its parameters are those of ε's shape, then the kernel's own."""

    def __init__(self, kernel: Kernel, shape: Shape, nodes: Nodes) -> None:
        self.kernel, self.shape, self._split = kernel, shape, len(shape.parameters)
        typical = Stretched(kernel, shape.epsilon(middles(shape.parameters)))
        self.parameters = (*shape.parameters, *kernel.tunables(System(nodes, typical)))

    def covariance(self, values: Sequence[float]) -> Stretched:
        own = by_name(self.parameters[self._split :], values[self._split :])
        kernel = self.kernel.bind(own) if own else self.kernel
        return Stretched(kernel, self.shape.epsilon(values[: self._split]))

    def gradient(self, values: Sequence[float], nodes: Nodes, G: Array) -> list[float]:
        """Σ G ∘ ∂K in each encoded parameter, or NaN for one that has no formula."""
        own, unknown = values[: self._split], [np.nan] * (len(values) - self._split)
        known = own and self.shape.gradient(own, self.covariance(values).epsilon_gradient(nodes, G))
        return [*known, *unknown]
