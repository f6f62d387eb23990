"""A transform for values of either sign that span orders of magnitude."""

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat

import rbftune


class Asinh(rbftune.Transform):
    """asinh(y/scale): straight near zero, and like a logarithm far from it.

    Attributes:
        scale: The size of y at which it starts to bend.
    """

    name = "asinh"
    scale: PositiveFloat = 1.0

    def forward(self, y: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.arcsinh(y / self.scale)

    def inverse(self, z: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.sinh(z) * self.scale
