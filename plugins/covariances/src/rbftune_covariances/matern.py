from math import gamma
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import kv

import rbftune

Array = NDArray[np.float64]

# Up to this ν, K_ν overflows only where φ is 1 to rounding.
_MOST_NU = 30.0
# φ is under 1e-65 from here on. Zeros keep slow subnormal numbers out of a factorisation.
_FAR = 230.0


class Matern(rbftune.Kernel):
    """2^(1−ν)/Γ(ν) · t^ν K_ν(t), for any smoothness ν.

    Attributes:
        nu: ν, or `"auto"` to tune it. 1/2, 3/2 and 5/2 give the built-in Matérn kernels.
    """

    name = "matern"
    compiles_as = "table"
    nu: Annotated[float, Field(gt=0, le=_MOST_NU)] | Literal["auto"] = 1.0

    def phi(self, t: Array) -> Array:
        return self._bessel_term(t, 0, at_zero=1.0)

    def dphi(self, t: Array) -> Array:
        # Under ν = 1/2 the peak is a cusp, and its slope is taken as zero.
        return -self._bessel_term(t, -1, at_zero=float(self.nu == 0.5))

    def tunables(self, system: rbftune.System) -> tuple[rbftune.Parameter, ...]:
        if self.nu != "auto":
            return ()
        return (rbftune.Parameter("nu", 0.4, 5.0, limits=(0.1, _MOST_NU)),)

    def _bessel_term(self, t: Array, shift: int, at_zero: float) -> Array:
        """2^(1−ν)/Γ(ν) · t^ν K_(ν+shift)(t)."""
        nu = self.nu
        if nu == "auto":
            raise rbftune.SettingsError("nu is still to be tuned. Give it a value.")
        near = np.minimum(t, _FAR)
        with np.errstate(invalid="ignore", over="ignore"):
            values = near**nu * kv(nu + shift, near) * (2 ** (1 - nu) / gamma(nu))
        return np.where(np.isfinite(values), values, at_zero) * (t < _FAR)
