"""Sums of kernels, as settings. `_covariances/summed.py` gives each term its own ε."""

from collections.abc import Mapping
from functools import singledispatch
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, SerializeAsAny, field_validator

from rbftune._base import Array, SettingsError
from rbftune._parts.part import GivenEpsilon, Positive, Settings
from rbftune._plugins.registry import resolve
from rbftune.kernels._base import Kernel
from rbftune.kernels._radial import MaternC0, MaternC4


class Term(Settings):
    kernel: Annotated[SerializeAsAny[Kernel], BeforeValidator(lambda k: resolve("kernel", k))]
    epsilon: GivenEpsilon = None
    weight: Positive | None = None


class Sum(Kernel):
    """K₁ + w₂K₂ + …, such as a smooth trend and rough detail. `a + b` makes one.

    Attributes:
        terms: Each is a kernel, or a dict of `kernel`, `epsilon` and `weight`. What is left out is
            tuned. The first term has the tuner's ε and a weight of one.
    """

    name = "sum"
    terms: tuple[Term, ...] = Field((MaternC4(), MaternC0()), min_length=2)  # type: ignore[arg-type]

    @field_validator("terms", mode="before")
    @classmethod
    def _flat(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        terms: list[Term] = []
        for each in given:
            bare = not (
                isinstance(each, Term) or (isinstance(each, Mapping) and "name" not in each)
            )
            term = Term.model_validate({"kernel": each} if bare else each)
            nested = len(terms_of(term.kernel)) > 1
            if (nested or not terms) and (term.epsilon is not None or term.weight is not None):
                raise SettingsError(
                    "The first term of a sum takes the tuner's epsilon and a weight of one, and "
                    "a sum inside a sum keeps its own terms'. Leave out their epsilon and weight."
                )
            terms += terms_of(term.kernel) if nested else [term]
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
        return sum((term.weight or 1) * term.kernel.phi(t) for term in self.terms)  # type: ignore[return-value]

    def matrix(self, A: Array, B: Array) -> Array:
        """With every term at the same ε."""
        return sum((term.weight or 1) * term.kernel.matrix(A, B) for term in self.terms)  # type: ignore[return-value]


@singledispatch
def terms_of(kernel: Kernel) -> tuple[Term, ...]:
    return (Term.model_construct(kernel=kernel),)


terms_of.register(Sum, lambda kernel: kernel.terms)
