"""The three ways to make a kernel of others."""

from numbers import Integral
from typing import Any

from pydantic import Field, StrictInt, StrictStr, field_validator

from rbftune.kernels._base import Kernel
from rbftune.kernels._composite import AnyKernel, Composite, Term
from rbftune.kernels._radial import MaternC0, MaternC4
from rbftune.parts import Array


class Sum(Composite):
    """K₁ + w₂K₂ + …, such as a smooth trend and rough detail. `a + b` makes one."""

    name = "sum"
    operation = "sum"
    terms: tuple[Term, ...] = Field((MaternC4(), MaternC0()), min_length=2)  # type: ignore[arg-type]


class Product(Composite):
    """K₁·K₂·…, such as one kernel in space and another in time. `a * b` makes one."""

    name = "product"
    operation = "product"


class On(Kernel):
    """A kernel that sees only some columns. `a.on(columns)` makes one.

    Attributes:
        kernel: It takes the ε of the whole, with its axes in the order of `columns`.
        columns: Of X, by name or position.
    """

    name = "on"
    operation = "columns"
    kernel: AnyKernel
    columns: tuple[StrictStr | StrictInt, ...] = Field(min_length=1)

    @field_validator("columns", mode="before")
    @classmethod
    def _listed(cls, given: Any) -> Any:
        some = [given] if isinstance(given, str | Integral) else given
        return (
            [k.item() if hasattr(k, "item") else k for k in some]
            if hasattr(some, "__iter__")
            else some
        )

    @property
    def min_degree(self) -> int:  # type: ignore[override]
        return self.kernel.min_degree

    @property
    def max_dim(self) -> int | None:  # type: ignore[override]
        return self.kernel.max_dim

    @property
    def has_shape(self) -> bool:  # type: ignore[override]
        return self.kernel.has_shape

    def phi(self, t: Array) -> Array:
        return self.kernel.phi(t)

    def matrix(self, A: Array, B: Array) -> Array:
        """Of points that have just those columns."""
        return self.kernel.matrix(A, B)
