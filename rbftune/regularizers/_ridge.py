"""The regularizers that keep every centre."""

from typing import Any, Literal

from pydantic import field_validator

from rbftune.parts import EPS, Parameter, System, exact_number
from rbftune.regularizers._base import Regularizer


class NoRegularizer(Regularizer):
    """Exact interpolation. A candidate whose matrix is numerically singular cannot win."""

    name = "none"
    only_shifts = True


class Tikhonov(Regularizer):
    """K + λI in place of K: a tiny λ steadies the solve, and a larger one smooths noise.

    Attributes:
        lam: λ, which is scipy's `smoothing` and scikit-learn's `alpha`, or `"auto"` to tune it.
    """

    name = "tikhonov"
    only_shifts = True
    lam: float | Literal["auto"] = 1e-10

    @field_validator("lam", mode="before")
    @classmethod
    def _number_or_auto(cls, lam: Any) -> Any:
        if isinstance(lam, str) and lam == "auto":
            return lam
        try:
            number = float(exact_number(lam))
        except (TypeError, ValueError):
            number = -1.0
        if not 0 <= number < float("inf"):
            raise ValueError(f'lam must be "auto" or a finite number of at least 0, not {lam!r}')
        return number

    def tunables(self, system: System) -> tuple[Parameter, ...]:
        if self.lam != "auto":
            return ()
        size = system.scale
        limits = max(1e-14, len(system) * EPS / 4) * size, 1e4 * size  # less drowns in rounding
        return (Parameter("lam", max(1e-12 * size, limits[0]), size, limits=limits, role="ridge"),)

    def prepare(self, system: System) -> System:
        assert self.lam != "auto", "the tuner binds lam first"
        return system.shifted(self.lam)
