"""What a fit's errors say beyond their mean: where they are larger, and how much larger."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import cast

import numpy as np

from rbftune._base import Array, Work, sum_by
from rbftune._core import Folds, stretch
from rbftune._data.area import area_of
from rbftune._data.dataset import Dataset
from rbftune._data.levels import Levels, find_levels
from rbftune._data.sites import first_of_each
from rbftune._methods.base import Fitted, Method
from rbftune._methods.candidate import Candidate, Validation
from rbftune._model.calibration import Between, Calibration, Growth, Nearby
from rbftune._model.limits import Limits
from rbftune._model.piles import Piles, piles_of
from rbftune._tuning.between import FEW_LEVELS, between_levels
from rbftune._tuning.gaps import Matched, across_gaps
from rbftune._tuning.growth import growth_of
from rbftune.transforms._link import Link

_JUDGED_ROWS = 2000
_LEAST_SITES = 60  # a few neighbourhoods, without which a gain is chance
_COUNTS = (20, 40, 80)
_PULLS = (2.0, 4.0, 8.0, 16.0, 32.0)
# Neighbours' CV errors are correlated, which flatters a local scale, so it must gain clearly.
_LEAST_GAIN, _CLEARLY = 0.02, 1.5  # nats for each row, and standard errors


@dataclass(frozen=True)
class ValidatedFit:
    """Apart from `data` and `errors`, all is of the fitted values, which may be transformed."""

    data: Dataset  # as it was given, with no warp
    method: Method
    candidate: Candidate
    fitted: Fitted

    @cached_property
    def link(self) -> Link | None:
        link, found = self.candidate.rescaling.link, self.fitted.validation
        if link is None or found is None:
            return link
        share = np.nan_to_num(self.fitted.surface.ridge / found.variances.mean(), nan=1.0)
        return replace(link, noise_share=min(float(share), 1.0)).smeared(found.holdout)

    @cached_property
    def errors(self) -> Array:
        """The CV scheme's, in y's units."""
        errors = cast(Validation, self.fitted.validation).errors
        folds = cast(Folds, self.method.folds)
        return errors if self.link is None else self.link.errors(self.data.y[folds.tested], errors)

    @property
    def z_scores(self) -> Array:
        """Of the fast formula's errors, with a mean square of one."""
        _, errors, variances = cast(Validation, self.fitted.validation)
        factors = np.nan if self.overall is None else np.where(self.overall, self.overall, np.inf)
        return errors / np.sqrt(variances[:, None] * factors)

    def calibration(self, kind: str, allowance: float) -> Calibration | None:
        if self.overall is None:
            return None
        overall = self.overall * allowance**2
        if kind == "global":
            return Calibration(overall)
        (nearby, pays), others = self._nearby, (self.between, self.growth)
        if self.in_area is not None:  # the errors along a line say only so much of those beside it
            nearby = replace(nearby, squares=(nearby.squares + 1) / 2)
        counts = len(nearby.points) > 1 and (pays or not any(others))
        return Calibration(overall, nearby if counts else None, *others)

    def piles(self, limits: Limits) -> Piles | None:
        rows = cast(Folds, self.method.folds).tested
        found = cast(Validation, self.fitted.validation)
        values = self.data.y[rows], self.method.data.y[rows]
        return piles_of(limits, *values, found.holdout, found.variances)

    @property
    def favours_local(self) -> bool:
        return self.overall is not None and (self._nearby[1] or bool(self.between or self.growth))

    @cached_property
    def overall(self) -> Array | None:
        if (found := self.fitted.validation) is None:
            return None
        overall = np.mean(np.square(found.holdout) / found.variances[:, None], axis=0)
        return overall if np.isfinite(overall).all() else None

    @cached_property
    def in_area(self) -> Matched | None:
        """`None` where the area that the rows cover is like the rows."""
        if self.overall is None or (area := area_of(self.data)) is None:
            return None
        warp = self.candidate.rescaling.warp
        return self.matched(area.points if warp is None else warp(area.points))

    def matched(self, targets: Array) -> Matched | None:
        return across_gaps(self.candidate, self.fitted.surface, targets)

    def expected(self, found: Matched) -> Array:
        """Errors in y's units such as these points will have.

        A ball is not the shape of a real gap, so a fold gives only the z-score.
        """
        errors = found.z * np.sqrt(found.variances)[:, None]
        if self.overall is not None and self.between:  # no ball leaves out a whole level
            factor = Calibration(self.overall, None, self.between).at(found.points, found.variances)
            more = found.variances[:, None] * np.maximum(factor - self.overall, 0) / FEW_LEVELS
            short = 1 - np.mean(errors**2, axis=0) / np.maximum(more.mean(axis=0), 1e-150)
            errors = np.copysign(np.sqrt(errors**2 + np.maximum(short, 0) * more), errors)
        if (link := self.link) is None:
            return errors
        z = self.fitted.surface.derivatives(found.points, 0)[0]
        return link.quantile(z, errors) - link.mean(z)

    @cached_property
    def growth(self) -> Growth | None:
        """How the factor changes from the rows to the gaps between them, and on past the edge."""
        found, surface = cast(Validation, self.fitted.validation), self.fitted.surface
        given = self.method, self.candidate, surface, found.variances, self.in_area
        return growth_of(*given, cast(Array, self.overall))

    @cached_property
    def levels(self) -> list[Levels]:
        return find_levels(self.method.data, least=2)

    @cached_property
    def between(self) -> tuple[Between, ...]:
        """For each column of levels whose gaps the overall factor would understate."""
        if self.overall is None or not self.levels:
            return ()
        return between_levels(
            self.levels, self.method, self.candidate, self.fitted.surface, self.overall
        )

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
        metric = stretch(np.eye(points.shape[1]), self.candidate.covariance.metric).T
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


def fit_candidate(
    method: Method, candidate: Candidate, work: Work, run_scheme: bool
) -> ValidatedFit:
    data, rescaling = method.data, candidate.rescaling
    if not rescaling.is_plain:
        method = replace(method, data=rescaling.fitted(data))
    return ValidatedFit(data, method, candidate, method.fit(candidate, work, run_scheme))
