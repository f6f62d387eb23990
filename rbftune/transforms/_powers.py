from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy.special import boxcox, inv_boxcox

from rbftune.parts import Array, Parameter, System
from rbftune.transforms._base import Power, Transform


class Identity(Transform):
    """y as it is."""

    name = "identity"
    is_identity = True

    def forward(self, y: Array) -> Array:
        return y

    def inverse(self, z: Array) -> Array:
        return z


class Log(Transform):
    """log(y + shift), for positive values whose errors grow with their size."""

    name = "log"
    keeps_positive = True
    shift: float = 0.0

    def forward(self, y: Array) -> Array:
        return boxcox(y + self.shift, 0)

    def inverse(self, z: Array) -> Array:
        return inv_boxcox(z, 0) - self.shift

    def formula(self, name: str) -> str:
        return _formula(Power(0, 1, self.shift), name)


class BoxCox(Transform):
    """((y + shift)^power − 1)/power. A positive power takes zeros, and predicts nothing below them.

    Attributes:
        power: A number, or `"auto"` to tune it. 0.5 is a square root, and 0 the logarithm.
        shift: Added to y first. The sum is also divided by its geometric mean.
    """

    name = "box_cox"
    keeps_positive = True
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

    def as_power(self) -> Power:
        return Power(float(self.power), 1.0, self.shift)

    def formula(self, name: str) -> str:
        return _formula(self.as_power(), name)


class ShiftedPower(Transform):
    """A Box-Cox power of the distance from one end of the values, so that y's zero plays no part.

    Attributes:
        power: A number, or `"auto"` to tune it. 0.5 is a square root, and 0 the logarithm.
        tail: `"high"` takes y − edge + margin, and `"low"` takes edge − y + margin.
        edge: The end of the values that lies opposite their long tail.
        margin: How far beyond the edge the scale starts, or `"auto"` to tune it.
    """

    name = "shifted_power"
    follows_data = True
    power: float | Literal["auto"] = "auto"
    tail: Literal["high", "low"] = "high"
    edge: float = 0.0
    margin: Annotated[float, Field(ge=0)] | Literal["auto"] = "auto"

    def tunables(self, system: System) -> tuple[Parameter, ...]:
        found = []
        if self.power == "auto":
            found.append(Parameter("power", -1.0 if self.margin else 0.2, 1.0, log=False))
        if self.margin == "auto":
            gaps = np.unique(np.r_[0, np.abs(system.y.ravel() - self.edge)])
            least, most = gaps[min(4, len(gaps) - 1)] or 1.0, gaps[-1] or 1.0
            # Exact values that span decades can start far nearer than their first step.
            limits = 1e-4 * (gaps[min(1, len(gaps) - 1)] or 1.0), 10 * most
            found.append(Parameter("margin", least / 10, 10 * most, limits=limits))
        return tuple(found)

    def forward(self, y: Array) -> Array:
        power, sign, shift = self._power()
        return sign * boxcox(sign * y + shift, power)

    def inverse(self, z: Array) -> Array:
        power, sign, shift = self._power()
        return sign * (BoxCox(power=power).inverse(sign * z) - shift)

    def as_power(self) -> Power:
        return self._power()

    def _power(self) -> Power:
        sign = 1.0 if self.tail == "high" else -1.0
        return Power(float(self.power), sign, float(self.margin) - sign * self.edge)

    def moved_to(self, y: Array, before: Array) -> Self:
        edge = float(y.min() if self.tail == "high" else y.max())
        margin = float(self.margin) * np.ptp(y) / (np.ptp(before) or 1.0)
        return self.model_copy(update={"edge": edge, "margin": margin or self.margin})

    def formula(self, name: str) -> str:
        return _formula(self.as_power(), name)


def _formula(own: Power, name: str) -> str:
    power, sign, shift = own
    shifted = f"{name} {'+' if shift > 0 else '-'} {abs(shift):.6g}" if shift else name
    shifted = shifted if sign > 0 else f"{shift:.6g} - {name}"
    if power == 0:
        return f"log({shifted})"
    base = shifted if shifted.isidentifier() else f"({shifted})"
    return f"sqrt({shifted})" if power == 0.5 else f"{base}^{power:.3g}"
