from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveFloat

import rbftune

Array = NDArray[np.float64]


class GeneralizedCauchy(rbftune.Kernel):
    """(1 + t^α)^(−β/α), which sets roughness and long memory separately.

    Attributes:
        alpha: α, up to 2. A smaller one gives a rougher surface, and only 2 a smooth one.
        beta: β. Far away the kernel falls as t^−β.
    """

    name = "generalized_cauchy"
    compiles_as = "formula"
    alpha: Annotated[float, Field(gt=0, le=2)] = 1.5
    beta: PositiveFloat = 1.0

    def phi(self, t: Array) -> Array:
        return np.exp(np.log1p(t**self.alpha) * (-self.beta / self.alpha))

    def dphi(self, t: Array) -> Array:
        # Under α = 1 the peak is a cusp, and its slope is taken as zero.
        rate = (t if self.alpha >= 1 else np.where(t > 0, t, np.inf)) ** (self.alpha - 1)
        return -self.beta * rate * self.phi(t) / (1 + t**self.alpha)
