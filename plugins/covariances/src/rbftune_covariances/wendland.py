from typing import Annotated

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from pydantic import Field

import rbftune

Array = NDArray[np.float64]


class Wendland(rbftune.Kernel):
    """Wendland's piecewise polynomials, which are zero beyond a distance of 1/ε.

    Attributes:
        smoothness: The number of continuous derivatives: 0, 2, 4 or 6.
        dim: The kernel is the one of least degree that is positive definite in `dim` dimensions.
    """

    name = "wendland"
    compiles_as = "formula"
    smoothness: Annotated[int, Field(ge=0, le=6, multiple_of=2)] = 4
    dim: Annotated[int, Field(ge=1)] = 3

    @property
    def max_dim(self) -> int:  # type: ignore[override]
        return self.dim // 2 * 2 + 1  # an even dimension shares its kernel with the next

    def phi(self, t: Array) -> Array:
        power, factor = self._form()
        inside = np.minimum(t, 1.0)
        return (1 - inside) ** power * polyval(inside, factor)

    def dphi(self, t: Array) -> Array:
        power, factor = self._form()
        inside, degree = np.minimum(t, 1.0), np.arange(len(factor))
        # (1 − t)·factor′ − power·factor, by coefficients, so that nothing cancels near t = 0.
        slope = np.append((degree * factor)[1:], 0) - (degree + power) * factor
        return (1 - inside) ** (power - 1) * polyval(inside, slope) * (t < 1)

    def _form(self) -> tuple[int, Array]:
        """The power of (1 − t), and the rising coefficients of the polynomial beside it."""
        k = self.smoothness // 2
        a = self.dim // 2 + k + 1
        factor = [
            [1],
            [1, a + 1],
            [1, a + 2, (a + 1) * (a + 3) / 3],
            [1, a + 3, (2 * a * a + 12 * a + 15) / 5, (a + 1) * (a + 3) * (a + 5) / 15],
        ][k]
        return a + k, np.array(factor, dtype=np.float64)
