"""Which rows models are compared on. Their number is bounded, however many the data have."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.prior import ShapePrior
from rbftune._auto.task import Task
from rbftune._base import Array, extent
from rbftune._covariances.shape import Units
from rbftune._methods.base import Method
from rbftune._methods.candidate import Sample
from rbftune._methods.patches.method import Patches
from rbftune._parts.part import changed
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings, family_of, trend_of
from rbftune.criteria._base import is_likelihood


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
    extent: Array  # of all the points
    overlap: float = 1.0  # how many samples a row is in, on average

    def seen_by(self, kind: ModelKind) -> list[Sample]:
        trend = trend_of(kind.settings, len(self.extent))
        return [Sample(replace(one.nodes, trend=trend, memo={}), one.folds) for one in self.samples]

    def scorer(self, kind: ModelKind) -> Scorer:
        settings, samples, prior = kind.settings, self.seen_by(kind), None
        family = family_of(settings, samples, kind.units)
        if is_likelihood(settings.criterion) and family.shape.parameters:
            spans, has_shape = self.extent, settings.kernel.has_shape
            prior = ShapePrior(family.shape, kind.units.factors, spans, has_shape, self.overlap)
        return Scorer(settings, family, samples, prior)


def on_random_rows(method: Method, size: int) -> SampleSet:
    return SampleSet([method.random_sample(size)], extent(method.data.points))


def on_patches(task: Task, rows: int) -> tuple[SampleSet, SampleSet]:
    """A few and many neighbourhoods within `rows` random rows. They see the finest detail."""
    method, standard = task.method, task.standard
    metric = standard.factors if standard.ratio > thresholds.ROUND_PATCHES_UP_TO else 1.0
    count = min(thresholds.MORE_PATCHES, rows // thresholds.ROWS_PER_PATCH)
    samples = Patches(method.data, method.trend, method.folds).samples(metric, rows, count)

    def as_set(some: list[Sample]) -> SampleSet:
        points = np.vstack([sample.nodes.points for sample in some])
        overlap = len(points) / len(np.unique(points, axis=0))
        return SampleSet(some, extent(method.data.points), overlap)

    return as_set(samples[-thresholds.FIRST_PATCHES :]), as_set(samples)
