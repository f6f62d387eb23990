"""What a fit's errors say beyond their mean: where they are larger, and how much larger."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from rbftune._base import Array, Work, sum_by
from rbftune._core import Folds
from rbftune._covariances.stretched import stretch
from rbftune._data.dataset import Dataset
from rbftune._data.levels import Levels, find_levels
from rbftune._data.sites import first_of_each
from rbftune._methods.base import Fitted, Method
from rbftune._methods.candidate import Candidate, Sample, Validation
from rbftune._model.calibration import Between, Calibration, Nearby
from rbftune.transforms._link import Link

_JUDGED_ROWS = 2000
_LEAST_SITES = 60  # a few neighbourhoods, without which a gain is chance
_COUNTS = (20, 40, 80)
_PULLS = (2.0, 4.0, 8.0, 16.0, 32.0)
# Neighbours' CV errors are correlated, which flatters a local scale, so it must gain clearly.
_LEAST_GAIN, _CLEARLY = 0.02, 1.5  # nats for each row, and standard errors
_FELT = 4.0  # how much larger a variance must be between levels for a model to carry that
_SHRINKS = 1 / 3  # the least share of a left-out level's error that is expected between levels
FEW_LEVELS = 2.0  # on a variance that rests on a few levels, as Student's t would have it
_MOVED = 100
PROBED_SAMPLES = 8  # patches, each with many levels to leave out


@dataclass(frozen=True)
class Evidence:
    """Apart from `data` and `errors`, all is of the fitted values, which may be transformed."""

    data: Dataset  # as it was given, with no warp
    method: Method
    candidate: Candidate
    fitted: Fitted

    @cached_property
    def link(self) -> Link | None:
        link, found = self.candidate.recoding.link, self.fitted.validation
        if link is None or found is None:
            return link
        share = np.nan_to_num(self.fitted.surface.ridge / found.variances.mean(), nan=1.0)
        return replace(link, noise_share=min(float(share), 1.0)).smeared(found.holdout)

    @cached_property
    def errors(self) -> Array:
        """The CV scheme's, in y's units."""
        errors, folds = (
            cast(Validation, self.fitted.validation).errors,
            cast(Folds, self.method.folds),
        )
        return errors if self.link is None else self.link.errors(self.data.y[folds.tested], errors)

    def calibration(self, kind: str, allowance: float) -> Calibration | None:
        if self.overall is None:
            return None
        overall = self.overall * allowance**2
        if kind == "global":
            return Calibration(overall)
        nearby = self._nearby[0]
        return Calibration(overall, nearby if len(nearby.points) > 1 else None, self.between)

    @property
    def favours_local(self) -> bool:
        return self.overall is not None and (self._nearby[1] or bool(self.between))

    @cached_property
    def overall(self) -> Array | None:
        if (found := self.fitted.validation) is None:
            return None
        overall = np.mean(np.square(found.holdout) / found.variances[:, None], axis=0)
        return overall if np.isfinite(overall).all() else None

    @cached_property
    def levels(self) -> list[Levels]:
        return find_levels(self.method.data)

    @cached_property
    def between(self) -> tuple[Between, ...]:
        """For each column of levels whose gaps the overall factor would understate."""
        if self.overall is None or not (columns := self.levels):
            return ()
        probed, axes = [], []
        for sample in self.method.samples(self.candidate.covariance.epsilon)[:PROBED_SAMPLES]:
            each = [across_levels([levels], sample).folds for levels in columns]
            if len(folds := Folds.of(fold for own in each for fold in own)):
                probed.append(Sample(sample.nodes, folds))
                axes += [k for k, own in enumerate(each) for _ in own.tested]
        if not probed:
            return ()
        (errors, variances), found = self.candidate.probe(probed), []
        for k in np.unique(axes):
            squares, own = np.square(errors[axes == k]), variances[axes == k, None]
            # The variances say how errors shrink with the gap, but may not promise too much.
            least = _SHRINKS**2 * squares.mean(axis=0) / self.off_levels[columns[k].axis][1].mean()
            if (
                (factor := np.maximum(FEW_LEVELS * np.mean(squares / own, axis=0), least))
                > _FELT * self.overall
            ).any():
                found.append(Between(columns[k], factor))
        return tuple(found)

    @cached_property
    def off_levels(self) -> dict[int, tuple[Array, Array]]:
        """For each column of levels, rows moved into a gap beside theirs, and their variances."""
        data, surface, rng = self.method.data, self.fitted.surface, np.random.default_rng(0)
        moved = np.tile(data.points[np.resize(data.shuffled(), _MOVED)], (len(self.levels), 1, 1))
        for own, levels in zip(moved, self.levels, strict=True):
            gap = np.clip(levels.label(own) - rng.integers(2, size=_MOVED), 0, len(levels.low) - 2)
            own[:, levels.axis] = rng.uniform(levels.high[gap], levels.low[gap + 1])
        variances = surface.variances(np.vstack([*moved])).reshape(-1, _MOVED) + surface.ridge
        return {levels.axis: (moved[k], variances[k]) for k, levels in enumerate(self.levels)}

    @cached_property
    def _nearby(self) -> tuple[Nearby, bool]:
        """The local scale with the best log score on rows that had no say in it, and if it pays."""
        data, folds = self.method.data, cast(Folds, self.method.folds)
        _, errors, variances = cast(Validation, self.fitted.validation)
        overall = cast(Array, self.overall)
        squares = np.square(errors) / variances[:, None] / np.where(overall > 0, overall, np.inf)
        site = data.site[folds.tested]
        counts = np.bincount(site)
        kept, fold = np.flatnonzero(counts), np.zeros(len(counts), dtype=np.intp)
        fold[site] = folds.fold[folds.scored]
        squares, fold = sum_by(site, squares)[kept] / counts[kept, None], fold[kept]
        points = data.positions[first_of_each(data.site)[kept]]
        metric = stretch(np.eye(points.shape[1]), self.candidate.covariance.epsilon).T
        most = min(_COUNTS[-1], max(len(kept) - 1, 1))
        mildest = Nearby(points, squares, metric, most, _PULLS[-1])

        judged = np.random.default_rng(0).permutation(len(kept))[:_JUDGED_ROWS]
        gaps, rows = mildest.nearest(points[judged], min(most + 2, len(kept)))
        own, others, gains = squares[judged], fold[rows] != fold[judged, None], {}
        for count, pull in product(_COUNTS if len(kept) >= _LEAST_SITES else (), _PULLS):
            some = slice(count + 2)
            scale = mildest.blend(gaps[:, some], rows[:, some], pull, others[:, some])
            gains[count, pull] = np.mean(own - own / scale - np.log(scale), axis=1) / 2
        for (count, pull), gain in sorted(gains.items(), key=lambda each: -each[1].mean()):
            if gain.mean() > max(_LEAST_GAIN, _CLEARLY * gain.std() / np.sqrt(len(gain))):
                return replace(mildest, count=min(count, most), pull=pull), True
        return mildest, False


def fit_candidate(method: Method, candidate: Candidate, work: Work, run_scheme: bool) -> Evidence:
    data, recoding = method.data, candidate.recoding
    if recoding.warp or recoding.link:
        method = replace(method, data=recoding.fitted(data))
    return Evidence(data, method, candidate, method.fit(candidate, work, run_scheme))


def across_levels(columns: Sequence[Levels], sample: Sample) -> Sample:
    """The same rows, with folds that leave out whole levels. There may be none."""
    nodes, scored = sample.nodes, np.unique(sample.folds.tested)
    folds = Folds.of(fold for levels in columns for fold in levels.folds(nodes.points, scored))
    return Sample(nodes, folds.only(~np.isin(folds.fold, nodes.tail.weak_folds(folds))))
