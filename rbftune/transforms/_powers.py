from typing import Literal

import numpy as np
from scipy.special import boxcox, inv_boxcox

from rbftune._base import Array
from rbftune._core import System
from rbftune._parts.part import Parameter
from rbftune.transforms._base import Transform


class Identity(Transform):
    """y as it is."""

    name = "identity"

    def forward(self, y: Array) -> Array:
        return y

    def inverse(self, z: Array) -> Array:
        return z


class Log(Transform):
    """log(y + shift), for positive values whose errors grow with their size."""

    name = "log"
    shift: float = 0.0

    def forward(self, y: Array) -> Array:
        return boxcox(y + self.shift, 0)

    def inverse(self, z: Array) -> Array:
        return inv_boxcox(z, 0) - self.shift


class BoxCox(Transform):
    """((y + shift)^power − 1)/power. A positive power takes zeros, and predicts nothing below them.

    Attributes:
        power: A number, or `"auto"` to tune it. 0.5 is a square root, and 0 the logarithm.
        shift: Added to y first. The sum is also divided by its geometric mean.
    """

    name = "box_cox"
    power: float | Literal["auto"] = "auto"
    shift: float = 0.0

    def tunables(self, system: System) -> tuple[Parameter, ...]:
        if self.power != "auto":
            return ()
        has_zeros = system.y.min() + self.shift <= 0
        return (Parameter("power", *((0.2, 1.0) if has_zeros else (-1.0, 2.0)), log=False),)

    def forward(self, y: Array) -> Array:
        return boxcox(y + self.shift, self.power)

    def inverse(self, z: Array) -> Array:
        power = float(self.power)
        beyond = np.inf if power < 0 else 0.0
        return np.where(z * power <= -1, beyond, inv_boxcox(z, power)) - self.shift
