"""A record for each set of outputs, and how several outputs come by theirs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbftune._base import Array, Index, Work, linalg, note
from rbftune._core import Folds
from rbftune._data.dataset import Dataset
from rbftune._model.fits import Fits
from rbftune._tuning.conclusion import conclude_like
from rbftune._tuning.prepare import Places, Problem, with_suspects
from rbftune._tuning.record import Record, loss_of
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.study import Study


@dataclass(frozen=True)
class Outcome:
    records: tuple[Record, ...]

    @cached_property
    def fits(self) -> Fits:
        return Fits(tuple(record.fit for record in self.records))

    @property
    def lead(self) -> Record:
        """Where the outputs share their parameters, this one speaks for all."""
        return self.records[0]

    @property
    def score(self) -> float:
        return loss_of(self.lead.settings, [record.scored for record in self.records])

    @property
    def errors(self) -> Array:
        """In the caller's rows and outputs."""
        return self.fits.joined([_errors(record) for record in self.records])

    @property
    def z_scores(self) -> Array:
        return self.fits.joined([_z_scores(record) for record in self.records])

    @property
    def noise(self) -> Array:
        return self.fits.gather(lambda fit: fit.noise_level()[None])[0]

    @property
    def suspects(self) -> Index:
        """The caller's rows that are suspect in any output."""
        rows = [own.data.suspects.rows for own in self.records if own.data.suspects]
        return np.unique(np.concatenate(rows)) if rows else np.zeros(0, dtype=np.intp)

    @property
    def test_error(self) -> float | None:
        misses = [own.test_misses for own in self.records if own.test_misses is not None]
        return rmse(np.hstack(misses)) if misses else None

    def output(self, key: object) -> Record:
        part, place = self.fits.find(key)
        return self.records[part].output(place)


def _errors(record: Record) -> Array:
    return with_suspects(record.data, record.errors, lambda: record.fit)


def _z_scores(record: Record) -> Array:
    every = record.data.spread(record.z_scores)
    if (out := record.data.suspects) is not None and record.fit.calibration is not None:
        mean, std = record.fit.ordinary.predict(out.X, std=True).transpose(2, 0, 1)
        every[out.rows] = out.spread((out.y - mean) / np.maximum(std, 1e-150))[out.rows]
    return every


def rmse(misses: Array) -> float | None:
    """Of those that are not NaN, or `None` where some overflowed."""
    known = misses[~np.isnan(misses)]
    sound = known.size and np.isfinite(known).all()
    return float(linalg.safe_norm(known) / np.sqrt(known.size)) if sound else None


def tune_as_told(
    settings: TunerSettings,
    problem: Problem,
    work: Work,
    targets: Array | None,
    folds: Callable[[Dataset], Folds | None] = lambda data: None,
) -> Outcome:
    def tune(data: Dataset) -> Record:
        return Study(settings, data, folds(data)).tune(work, targets)

    every, records = problem.given.places, []
    for places in [every] if settings.outputs == "shared" else [(k,) for k in every]:
        records += sharing(problem, problem.by_rows(places), tune, work, targets)
    return Outcome(tuple(records))


def sharing(
    problem: Problem,
    parts: Sequence[Places],
    tune: Callable[[Dataset], Record],
    work: Work,
    targets: Array | None,
) -> list[Record]:
    """One set of parameters for all these outputs, and a fit of each part on its own rows."""
    if len(parts) == 1:
        return [tune(problem.dataset(parts[0]))]
    lead = tune(problem.dataset(problem.most_complete(tuple(k for own in parts for k in own))))
    common = note("tuned_on_common_rows", count=len(lead.data.rows), outputs=lead.fit.names)
    lead = replace(lead, about_search=(*lead.about_search, common))
    records = []
    for places in parts:
        study = Study(lead.settings, problem.dataset(places))
        validated = study.fit_with(study.method(), work, run_scheme=True)
        records.append(conclude_like(lead, validated, targets))
    return records
