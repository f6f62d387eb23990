from typing import Literal

import numpy as np

from rbftune.kernels._base import Kernel
from rbftune.parts import Array, Parameter, Positive, System


class Periodic(Kernel):
    """exp(−2 ε² sin²(π r / period)), on one column: for a season, or an angle.

    Attributes:
        period: In that column's units.
        epsilon: How much detail one period holds. A tuner's or a term's ε takes its place.
    """

    name = "periodic"
    compiles_as = "formula"
    max_dim = 1
    period: Positive = 1.0
    epsilon: Positive | Literal["auto"] = "auto"

    @property
    def own_length(self) -> float:  # type: ignore[override]
        return self.period

    @property
    def _rate(self) -> float:
        return 1.0 if self.epsilon == "auto" else self.epsilon**2

    def tunables(self, system: System) -> tuple[Parameter, ...]:
        return (Parameter("epsilon", 0.1, 5, limits=(1e-3, 100)),) * (self.epsilon == "auto")

    def phi(self, t: Array) -> Array:
        return np.exp(np.maximum(-2 * self._rate * np.sin(np.pi * t) ** 2, -230))  # no subnormals

    def dphi(self, t: Array) -> Array:
        return -2 * np.pi * self._rate * np.sin(2 * np.pi * t) * self.phi(t)

    def radial_curvatures(self, t: Array) -> tuple[Array, Array]:
        factor, angle = -4 * np.pi**2 * self._rate * self.phi(t), 2 * np.pi * t
        return factor * np.sinc(2 * t), factor * (np.cos(angle) - self._rate * np.sin(angle) ** 2)

    def phi_gradient(self, t: Array, setting: str) -> Array:
        return -4 * self._rate**0.5 * np.sin(np.pi * t) ** 2 * self.phi(t)
