"""The likelihood of many patches of a large problem, from one solve of them all."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, UnsolvableError
from rbftune._core import SINGULAR, Evaluation
from rbftune._core.evaluation import Energy, share_variance
from rbftune._core.pieces import Pieces, Solutions
from rbftune._methods.candidate import Candidate, Sample
from rbftune.criteria import Likelihood


def suits(candidate: Candidate, samples: Sequence[Sample]) -> bool:
    """Another criterion may ask more of a solution than these have."""
    many = len(samples) > 1 and candidate.solver is None and candidate.inverse.is_exact
    return (
        many
        and type(candidate.criterion) is Likelihood
        and candidate.suits_pieces(samples[0].nodes)
    )


class _Determinant(NamedTuple):
    value: float

    def log_determinant(self) -> float:
        return self.value


class _Patch(Evaluation):
    def __init__(self, log_determinant: float, *energy: Any) -> None:
        vars(self).update(solution=_Determinant(log_determinant), energy=Energy(*energy))


class Together(Evaluation):
    """For the gradient it is its own solution, of one system with the patches on its diagonal."""

    def __init__(self, candidate: Candidate, pieces: Pieces, ridge: float) -> None:
        self.solved = own = Solutions(pieces, candidate.covariance, ridge, False).solved(keep=True)
        totals = np.einsum("smi,smi->s", pieces.detrended, own.c)
        outputs = pieces.detrended.any(axis=2).sum(axis=1)
        if not (own.sound & ((totals > 0) | (outputs == 0))).all():
            raise UnsolvableError(SINGULAR)
        figures = own.log_determinants(), totals, outputs * (pieces.sizes - pieces.tails.ranks)
        self.patches = list(map(_Patch, *(each.tolist() for each in (*figures, outputs))))
        share_variance(self.patches)
        self.energy, self._shares = self.patches[0].pooled, outputs / max(outputs.max(), 1)

    @property
    def solution(self) -> Any:  # type: ignore[override]
        return self

    @cached_property
    def coefficients(self) -> Array:
        return self.solved.pieces.flat(self.solved.c)

    def likelihood_adjoint(self, of_determinant: float, of_energy: float) -> Array:
        """A patch's determinant counts once for each output that varies in it."""
        return self.solved.factors.adjoint(of_determinant * self._shares, self.solved.c, -of_energy)
