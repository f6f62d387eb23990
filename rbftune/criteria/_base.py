from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from rbftune._base import Array
from rbftune._core import Evaluation
from rbftune._parts.part import Part


class Criterion(Part):
    """Scores a candidate; lower is better. Only `loss` is required.

    Attributes:
        uses_loss: Whether `objective` is the `loss` of the errors.
        is_likelihood: Whether `objective` is a negative log likelihood. It then adds up over
            patches, takes a transform's Jacobian and a prior, and its differences need no scale.
    """

    uses_loss: ClassVar[bool] = True
    is_likelihood: ClassVar[bool] = False
    _assumed_of: ClassVar[Mapping[str, str]] = {"uses_loss": "objective"}
    _derived_from: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "loss_gradient": ("loss",),
        "loss_name": ("loss",),
        "objective_gradient": ("objective",),
        "value_gradient": ("objective",),
    }

    @property
    def loss_name(self) -> str:
        """What the summary calls the score."""
        return self.name if self.uses_loss else f"(the loss of {self.name})"

    @abstractmethod
    def loss(self, errors: Array) -> float:
        """The score of CV errors, (n,) or (n, m). `Result.score` is this."""

    def loss_gradient(self, errors: Array) -> Array | None:
        """∂loss/∂errors, if known. It makes a search over many parameters faster."""
        return None

    def objective(self, evaluation: Evaluation) -> float:
        """What the search minimises. Override it to look at the solution as well."""
        return self.loss(evaluation.errors)

    def objective_gradient(self, evaluation: Evaluation) -> Any:
        """∂objective/∂K as a solution's adjoints give it, or `None` for finite differences."""
        slope = self.loss_gradient(evaluation.errors) if self.uses_loss else None
        return None if slope is None else evaluation.error_adjoint(slope)

    def value_gradient(self, evaluation: Evaluation) -> Array | None:
        """∂objective/∂y of a likelihood, if known. It makes tuning a transform faster."""
        return None
