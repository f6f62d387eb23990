"""What a study found. The result, the summary and the plots are made from it."""

from dataclasses import dataclass
from typing import NamedTuple

from rbftune._base import Array, Epsilon
from rbftune._data.dataset import Dataset
from rbftune._model.fit import Fit
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.trial import Trial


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
    score: float
    trials: tuple[Trial, ...]
    best: Trial
    sampled: bool  # whether the trials were scored on part of the data
    sketch_choices: tuple[Trial, ...]
    notes: tuple[str, ...]  # the warnings beyond the fit's own
    rivals: tuple[Rival, ...] = ()

    @property
    def epsilon(self) -> Epsilon:
        return self.fit.surface.covariance.epsilon

    @property
    def sketched(self) -> bool:
        return self.trials[0].sketched

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.fit.warnings, *self.notes)
