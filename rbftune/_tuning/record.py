"""What a study found. The result, the summary and the plots are made from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Epsilon, Finding
from rbftune._core import Folds
from rbftune._covariances.leaf import Leaf
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Candidate
from rbftune._model.fit import Fit, about_output
from rbftune._tuning.settings import TunerSettings


@dataclass(frozen=True)
class Trial:
    """One candidate that a search tried. Trials that differ only in `seconds` are equal.

    Attributes:
        epsilon: Its ε.
        parameters: The searched values, by name.
        score: What the search minimised, or `None` where the candidate was unsolvable.
        failure: Why it was unsolvable, or `None`.
        sketched: Whether the score comes from an inverse that is not exact. A sparse one's is
            close. A sketch's only ranks candidates, and can be thousands of times the true error.
        scores: The scores that `score` combines: one for each sketch, or for each sampled patch.
        test_error: With `test=`, the RMSE there of this candidate's fit to all the data.
        seconds: The wall time that scoring it took, with any gradient.
        condition: An estimate of the 2-norm condition number of the matrix that was solved, with
            its smoothing and without the tail. Of several sketches or patches it is the first's.
            It is `None` if the candidate was unsolvable, or solved by a plugin's own `Solution`.
        rank: How many columns of that matrix the solve kept, with the tail's terms, or `None`.
    """

    epsilon: Epsilon = field(compare=False)  # which may be an array, and decides the score
    parameters: Mapping[str, float] = field(hash=False)
    score: float | None
    failure: str | None
    sketched: bool
    scores: tuple[float, ...] = ()
    test_error: float | None = None
    seconds: float = field(default=0.0, compare=False, repr=False)
    condition: float | None = None
    rank: int | None = None


def values_of(trial: Trial) -> list[float]:
    return list(trial.parameters.values())


def score_of(trial: Trial) -> float:
    return math.inf if trial.score is None else trial.score


class Rival(NamedTuple):
    """A model that was not chosen, and its CV error over the chosen one's."""

    settings: TunerSettings
    score: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    settings: TunerSettings  # with every choice filled in
    data: Dataset
    fit: Fit
    errors: Array  # (distinct rows, outputs), with NaN in rows that no fold scores
    z_scores: Array  # the same over their standard deviations, on the scale that is fitted
    scored: Array  # (errors, outputs), of which the score is the loss
    in_area: Array | None  # the same over the area that the rows cover, where those are larger
    for_area: bool = False  # whether `scored` are those
    targets: Array | None  # the points that the score is for, if any were given
    trials: tuple[Trial, ...]
    best: Trial
    bind: Callable[[Sequence[float]], Candidate]  # from a trial's values
    folds: Folds
    sampled: bool  # whether the trials were scored on part of the data
    sketch_choices: tuple[Trial, ...]
    about_search: tuple[Finding, ...]
    about_result: tuple[Finding, ...]  # beyond the fit's own
    rivals: tuple[Rival, ...] = ()
    test_misses: Array | None = None  # (test points, outputs), with NaN where none was given

    @property
    def score(self) -> float:
        return loss_of(self.settings, [self.scored])

    @property
    def epsilon(self) -> Epsilon:
        return next(self.fit.surface.covariance.find(Leaf)).epsilon

    @property
    def approximate(self) -> bool:
        return self.trials[0].sketched

    @property
    def sketched(self) -> bool:
        """Whether the trials' scores only rank them."""
        return self.approximate and not self.settings.inverse.is_sparse

    @property
    def findings(self) -> tuple[Finding, ...]:
        return (*self.fit.findings, *self.about_search, *self.about_result)

    def noting(self, findings: Sequence[Finding]) -> "Record":
        return replace(self, about_result=(*self.about_result, *findings))

    def scoring_the_area(self) -> "Record":
        return self if self.in_area is None else replace(self, scored=self.in_area, for_area=True)

    def output(self, k: int) -> "Record":
        """One output, as a vector."""
        about = about_output(self.about_result, self.data.output_name(k))
        own: Any = {}
        for name in ("errors", "z_scores", "scored", "in_area", "test_misses"):
            own[name] = None if (each := getattr(self, name)) is None else each[:, [k]]
        fit, data = self.fit.output(k), self.data.output(k)
        return replace(self, data=data, fit=fit, about_result=about, **own)


def loss_of(settings: TunerSettings, errors: Sequence[Array]) -> float:
    """The criterion of some outputs' errors, side by side or, with unlike rows, end to end."""
    aligned = len({len(own) for own in errors}) == 1
    joined = np.hstack(errors) if aligned else np.concatenate(errors, axis=None)[:, None]
    return float(settings.criterion.loss(joined[:, 0] if joined.shape[1] == 1 else joined))
