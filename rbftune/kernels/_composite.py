"""Kernels that are made of others, as settings. `_covariances/` gives each leaf its own ε."""

from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator

from rbftune._base import Array, SettingsError
from rbftune._parts.part import GivenEpsilon, Positive, Settings
from rbftune._plugins.registry import resolve
from rbftune.kernels._base import Kernel

AnyKernel = Annotated[SerializeAsAny[Kernel], BeforeValidator(lambda k: resolve("kernel", k))]


class Term(Settings):
    """A kernel in a sum or a product. What is left out is tuned.

    Attributes:
        kernel: An object, a name, or a dict with `name`.
        epsilon: Its ε, or that of its first leaf.
        weight: In a sum, its variance over the first term's.
    """

    kernel: AnyKernel
    epsilon: GivenEpsilon = None
    weight: Positive | None = None


class Composite(Kernel):
    """The base of sums and products.

    Attributes:
        terms: Each is a kernel, a `Term`, or a dict of a term's settings. The first takes the ε of
            the whole, and a weight of one.
    """

    terms: tuple[Term, ...] = Field(min_length=2)

    @field_validator("terms", mode="before")
    @classmethod
    def _flat(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        terms: list[Term] = []
        for each in given:
            is_term = isinstance(each, Term) or (isinstance(each, Mapping) and "name" not in each)
            term: Any = Term.model_validate(each if is_term else {"kernel": each})
            bare = term.epsilon is None and term.weight is None
            if not (terms or bare):
                raise SettingsError(
                    f"The first term of a {cls.operation} takes the tuner's epsilon and a weight "
                    "of one. Leave out its epsilon and weight."
                )
            if term.weight is not None and cls.operation != "sum":
                raise SettingsError("Only the terms of a sum have weights. Leave it out.")
            terms += (
                term.kernel.terms if bare and term.kernel.operation == cls.operation else [term]
            )
        if cls.operation == "product" and (bad := [t for t in terms if t.kernel.min_degree >= 0]):
            raise SettingsError(
                f"The kernel {bad[0].kernel.name!r} is positive definite only beside a tail, and a "
                'product with it is not even that. Choose another, such as "matern_c2", or add it.'
            )
        return terms

    @property
    def min_degree(self) -> int:  # type: ignore[override]
        return max(term.kernel.min_degree for term in self.terms)

    @property
    def max_dim(self) -> int | None:  # type: ignore[override]
        return min((t.kernel.max_dim for t in self.terms if t.kernel.max_dim), default=None)

    @property
    def has_shape(self) -> bool:  # type: ignore[override]
        return self.terms[0].kernel.has_shape

    def phi(self, t: Array) -> Array:
        """With every term at the same t."""
        return self._combined([term.kernel.phi(t) for term in self.terms])

    def matrix(self, A: Array, B: Array) -> Array:
        """With every term at the same ε."""
        return self._combined([term.kernel.matrix(A, B) for term in self.terms])

    def _combined(self, values: list[Array]) -> Array:
        weighted = (own * (term.weight or 1) for own, term in zip(values, self.terms, strict=True))
        return reduce(np.add if self.operation == "sum" else np.multiply, weighted)
