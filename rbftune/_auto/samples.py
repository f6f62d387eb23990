"""Which rows models are compared on. Their number is bounded, however many the data have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.prior import prior_on
from rbftune._auto.task import Task
from rbftune._base import Array, Mask, extent
from rbftune._covariances.shape import Units
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune._methods.candidate import Sample
from rbftune._methods.patches.method import Patches
from rbftune._parts.part import changed
from rbftune._tuning.far_folds import across_levels
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings, degree_of, family_of, rescalings_of


@dataclass(frozen=True)
class ModelKind:
    """Settings with numbers left to tune. One ε is taken in `units`."""

    settings: TunerSettings
    units: Units

    def but(self, **changes: object) -> "ModelKind":
        return replace(self, settings=changed(self.settings, **changes))


@dataclass(frozen=True)
class SampleSet:
    samples: Sequence[Sample]
    data: Dataset  # its rows with the extreme values, and a few others
    overlap: float = 1.0  # how many samples a row is in, on average
    caution: float = 1.0  # a factor on the prior and on every price
    by_levels: bool = False  # whether the folds leave out whole levels

    def seen_by(self, kind: ModelKind) -> list[Sample]:
        trend = self.data.space.trend(degree_of(kind.settings))
        return [Sample(replace(one.nodes, trend=trend, memo={}), one.folds) for one in self.samples]

    def scorer(self, kind: ModelKind) -> Scorer:
        settings, samples, prior = kind.settings, self.seen_by(kind), None
        family = family_of(settings, [each.nodes for each in samples], kind.units, self.data)
        rescalings = rescalings_of(settings, self.data)
        if settings.criterion.is_likelihood:
            prior = prior_on(family, rescalings, kind.units, self._extent, self.caution)
        return Scorer(settings, family, rescalings, samples, prior)

    @cached_property
    def _extent(self) -> Array:
        return extent(self.data.positions)


def extremes(data: Dataset) -> Mask:
    """The rows that set the range of a coordinate or of an output."""
    kept, both = np.zeros(len(data), dtype=bool), (*data.positions.T, *data.y.T)
    kept[[find(column) for column in both for find in (np.argmin, np.argmax)]] = True
    return kept


def _outline(data: Dataset) -> Dataset:
    """Small enough to send to a worker, and with all of the data's ranges."""
    if len(data) <= thresholds.MORE_ROWS:
        return data
    kept = extremes(data)
    kept[first_of_each(data.site)[:: -(-data.sites // thresholds.MORE_ROWS)]] = True
    return replace(data.take(kept), stand_in=np.arange(kept.sum()), groups=None, suspects=None)


def _as_set(task: Task, samples: list[Sample], outline: Dataset, overlap: float = 1.0) -> SampleSet:
    rows = sum(len(sample.nodes) for sample in samples)
    caution = max(overlap, rows / thresholds.ROWS_ACROSS_GAPS * task.across_gaps)
    folded = [across_levels(task.levels, sample) for sample in samples]
    by_levels = all(len(sample.folds) for sample in folded)
    return SampleSet(folded if by_levels else samples, outline, overlap, caution, by_levels)


def on_random_rows(task: Task, size: int) -> SampleSet:
    return _as_set(task, [task.method.random_sample(size)], _outline(task.method.data))


def on_patches(task: Task, rows: int) -> tuple[SampleSet, SampleSet]:
    """A few and many neighbourhoods within `rows` random rows. They see the finest detail."""
    method, standard = task.method, task.standard
    unlike = standard.ratio > thresholds.ROUND_PATCHES_UP_TO or standard.globe
    metric = standard.factors if unlike else 1.0
    count = min(thresholds.MORE_PATCHES, rows // thresholds.ROWS_PER_PATCH)
    samples = Patches(method.data, method.trend, method.folds).samples(metric, rows, count)

    outline = _outline(method.data)

    def as_set(some: list[Sample]) -> SampleSet:
        points = np.vstack([sample.nodes.points for sample in some])
        overlap = len(points) / len(np.unique(points, axis=0))
        return _as_set(task, some, outline, overlap)

    return as_set(samples[-thresholds.FIRST_PATCHES :]), as_set(samples)
