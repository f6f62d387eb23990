"""A partition of unity: many small systems whose errors blend into the whole's exact errors."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rbftune._core.folds import Folds
from rbftune._core.nodes import Nodes
from rbftune._core.system import stretch
from rbftune._data.frame import RADIUS
from rbftune._data.sites import first_of_each
from rbftune._exceptions import DataError, SettingsError
from rbftune._methods.base import Fitted, Method, Validation, for_keeping
from rbftune._methods.blend import PatchSurface
from rbftune._methods.cover import Cover, Neighbours, build_cover
from rbftune._methods.patch_fits import Batch, BatchFit, fit_batch
from rbftune._methods.setup import Sample, Setup
from rbftune._methods.surface import chunks, peak
from rbftune._types import Array, Index
from rbftune._work import Work

MOST_INPUTS = 3  # the overlap between balls grows exponentially with the dimension
_SAMPLES = 24
_BATCH = 256


class _Sites(NamedTuple):
    """The data with one row for each location, which bounds the size of a patch.

    Replacing repeats by their weighted mean changes no prediction of a smoothed fit, and no
    held-out one either, since repeats are left out together.
    """

    nodes: Nodes
    folds: Folds | None
    shuffled: Index
    became: Index | None  # for each entry of the rows' folds, its entry in `folds`


class Patches(Method):
    surface = PatchSurface

    @classmethod
    def check_setup(cls, setup: Setup, n: int) -> None:
        """Any part will do: each patch is a small dense problem."""

    def check_folds(self, folds: Folds) -> None:
        if folds.sizes.max() >= len(self.data):  # a patch deals with a weakened tail itself
            raise DataError("A fold leaves out every row. Use smaller folds.")

    @cached_property
    def _sites(self) -> _Sites:
        data = self.data
        if data.frame.inputs > MOST_INPUTS:
            raise SettingsError(
                f'method="patches" takes up to {MOST_INPUTS} inputs, and X has '
                f'{data.frame.inputs}. Use method="subset".'
            )
        if data.sites == len(data):
            return _Sites(self.nodes(), self.folds, data.shuffled(), None)
        precision = np.bincount(data.site, 1 / data.noise)
        y = np.column_stack([np.bincount(data.site, column / data.noise) for column in data.y.T])
        points = data.points[first_of_each(data.site)]
        nodes = Nodes(points, y / precision[:, None], 1 / precision, self.degree)
        folds, became = (None, None) if self.folds is None else self.folds.merge(data.site)
        return _Sites(nodes, folds, np.random.default_rng(0).permutation(len(nodes)), became)

    def _neighbours(self, metric: Array, workers: int = 1) -> Neighbours:
        sites = self._sites
        placed = stretch(sites.nodes.points, metric)
        return Neighbours(placed, sites.shuffled, self.data.frame.inputs, workers)

    def _as_metric(self, epsilon: float | Array) -> Array:
        """ε's shape without its size, so that one ε and another give the same patches."""
        identity = np.eye(self.data.points.shape[1])
        matrix = stretch(identity, epsilon).T
        return matrix / np.abs(matrix).max()

    def samples(self, metric: float | Array, count: int = _SAMPLES) -> list[Sample]:
        """Patches around random points, scored on their inner rows as the blend would."""
        sites, neighbours = self._sites, self._neighbours(self._as_metric(metric))
        assert sites.folds is not None
        if len(sites.nodes) <= neighbours.near:
            return [Sample(sites.nodes, sites.folds)]
        scored = np.zeros(len(sites.nodes), dtype=bool)
        scored[sites.folds.tested] = True
        centres = neighbours.points[sites.shuffled[scored[sites.shuffled]][-count:]]
        radii, near = neighbours.nearest(centres)
        sizes, members = neighbours.complete(centres, near)
        samples = []
        for centre, radius, rows in zip(
            centres, radii, np.split(members, np.cumsum(sizes)[:-1]), strict=True
        ):
            nodes = sites.nodes.take(rows)
            inner = np.linalg.norm(neighbours.points[rows] - centre, axis=1) < 0.801 * radius
            folds = sites.folds.restrict(rows, inner)[0]
            if not nodes.tail.weak_folds(folds).size:
                samples.append(Sample(nodes, folds))
        if not samples:
            raise DataError(
                "The folds are so large that they empty the patches. Use smaller groups or folds, "
                'or method="subset".'
            )
        return samples

    def fit(self, setup: Setup, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Placing patches")
        sites, metric, frame = self._sites, self._as_metric(setup.epsilon), self.data.frame
        sphere = (-frame.centre, RADIUS) if frame.lonlat else None
        cover = build_cover(self._neighbours(metric, work.workers), sphere)

        work.stage("Fitting patches", len(cover.radii))
        entries = 0 if sites.folds is None else len(sites.folds.row)
        sums, fits = np.zeros((entries, 2 * sites.nodes.y.shape[1] + 3)), []
        tasks = ((setup, batch, run_scheme) for batch in self._batches(cover, metric))
        for fit in work.map(fit_batch, tasks):
            sums[fit.entries] += fit.sums
            fits.append(fit._replace(entries=fit.entries[:0].copy(), sums=fit.sums[:0].copy()))
            work.advance(len(fit.polynomials))

        system = for_keeping(setup.system(sites.nodes))
        joined = BatchFit(*(np.concatenate(column) for column in zip(*fits, strict=True)))
        surface = PatchSurface(
            system,
            *cover,
            metric,
            joined.coefficients,
            joined.tail_centres,
            joined.tail_scales,
            joined.polynomials,
        )
        caveats = sorted(set(joined.caveats.tolist()))
        if self.folds is None:
            return Fitted(surface, None, tuple(caveats))
        validation, starved = self._blend(sums, system.ridge, peak(system) or system.scale)
        if starved > 0.05:
            caveats.append(
                f"For {starved:.0%} of the rows, their fold removes nearly all of the patches "
                "around them. Patches are held fixed, so a new fit without that fold would do "
                "better than the CV error says. Smaller groups or folds avoid this."
            )
        return Fitted(surface, validation, tuple(caveats))

    def _batches(self, cover: Cover, metric: Array) -> Iterator[Batch]:
        """Neighbouring patches with just the rows that they need, small enough to send."""
        nodes, folds = self._sites.nodes, self._sites.folds
        for some in chunks(len(cover.radii), _BATCH):
            starts = cover.starts[some.start : some.stop + 1]
            members = cover.members[starts[0] : starts[-1]]
            used = np.zeros(len(nodes), dtype=bool)
            used[members] = True
            rows = np.flatnonzero(used)
            place = np.empty(len(nodes), dtype=np.intp)
            place[rows] = np.arange(len(rows))
            own = Cover(
                cover.centres[some],
                cover.radii[some],
                starts - starts[0],
                place[members],
                cover.box,
            )
            local, entries = (None, rows[:0]) if folds is None else folds.restrict(rows)
            yield Batch(nodes.take(rows), own, metric, local, entries)

    def _blend(self, sums: Array, ridge: float, prior: float) -> tuple[Validation, float]:
        """Normalise the weighted sums and return to the rows; also the share of starved rows."""
        data, sites, folds = self.data, self._sites, self.folds
        assert folds is not None and sites.folds is not None  # noqa: PT018
        entries = (
            np.flatnonzero(folds.scored) if sites.became is None else sites.became[folds.scored]
        )
        sums, at, rows = sums[entries], sites.folds.row[entries], folds.tested
        empty = sums[:, -1] == 0
        sums /= np.where(empty, 1, sums[:, -1])[:, None]
        errors, holdout = np.hsplit(sums[:, :-3] + np.tile(data.y[rows] - sites.nodes.y[at], 2), 2)
        variances = sums[:, -3] + ridge * (data.noise[rows] - sites.nodes.noise[at])
        if empty.any():  # no patch has a row left, so the mean of the other rows predicts
            removed = np.add.reduceat(data.y[folds.row], folds.starts)
            means = (data.y.sum(axis=0) - removed) / (len(data) - folds.sizes)[:, None]
            errors[empty] = holdout[empty] = (data.y[rows] - means[folds.fold[folds.scored]])[empty]
            variances[empty] = prior + ridge * data.noise[rows][empty]
        return Validation(errors, holdout, variances), float(np.mean(empty | (sums[:, -2] > 0.5)))
