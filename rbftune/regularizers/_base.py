from collections.abc import Mapping
from typing import ClassVar

from rbftune._base import EPS, Array, UnsolvableError, linalg
from rbftune._core import Solution, System, solve_exactly
from rbftune._parts.part import Part


class Regularizer(Part):
    """Chooses how a system is shifted and factored. The defaults are a plain Cholesky solve.

    Attributes:
        dense_matrices: How many n × n arrays `solve` holds at once, for the memory check.
        needs_values: Whether its factors depend on y.
        only_shifts: Whether `solve` gives the exact inverse of the prepared system. The method
            `subset` and sparse inverses solve in their own way, and so take no other.
    """

    dense_matrices: ClassVar[float] = 1.0
    needs_values: ClassVar[bool] = False
    only_shifts: ClassVar[bool] = True
    _assumed_of: ClassVar[Mapping[str, str]] = {"only_shifts": "solve"}

    def prepare(self, system: System) -> System:
        """The system to solve, such as `system.shifted(lam)`. Sketches are taken after this."""
        return system

    def solve(self, system: System) -> Solution:
        """Solve a prepared system, or raise `UnsolvableError` with the reason."""
        return (system.solver or solve_exactly)(system)

    def pinv(self, A: Array, y: Array) -> tuple[Array, Array]:
        """Factors (L, R) of the pseudo-inverse A⁺ = L Rᵀ of a tall sketch that will fit `y`."""
        Q, R = linalg.qr(A)
        if linalg.triangle_condition(R) * EPS > len(R):
            raise UnsolvableError("the sketched kernel matrix is numerically singular")
        return linalg.invert_triangle(R.T).T, Q
