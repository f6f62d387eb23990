"""A partition of unity: many small systems whose errors blend into the whole's exact errors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index, Work, chunks, linalg, sum_by, warning
from rbftune._base.errors import DataError, SettingsError, UnsolvableError
from rbftune._core import Folds, Nodes, leave_one_out, stretch, variance_factor
from rbftune._data.dataset import Dataset
from rbftune._data.input_space import RADIUS
from rbftune._data.sites import first_of_each, label_equal_rows
from rbftune._methods.base import Fitted, Method, sample_of
from rbftune._methods.candidate import Candidate, Sample, Validation
from rbftune._methods.patches.cover import Cover, Neighbours, build_cover
from rbftune._methods.patches.fits import Batch, Votes, fit_batch, fits_at_once
from rbftune._methods.patches.surface import PatchSurface

MOST_INPUTS = 3  # the overlap between balls grows exponentially with the dimension
_MOST_AT_ONE_PLACE = 20
_SAMPLES = 32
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


def suits_patches(data: Dataset) -> bool:
    if data.axes > MOST_INPUTS or data.space.axes == data.space.inputs:
        return data.axes <= MOST_INPUTS
    places = label_equal_rows(data.positions[first_of_each(data.site)])
    return bool(np.bincount(places).max() <= _MOST_AT_ONE_PLACE)


def leverage(candidate: Candidate, samples: Sequence[Sample]) -> float:
    """The mean share of its own value that the fit follows at a scored row. y plays no part."""
    shares = []
    for nodes, folds in samples:
        system = candidate.system(replace(nodes, y=np.zeros((len(nodes), 1)), memo={}))
        try:
            with linalg.one_thread():
                diagonal = variance_factor(system).diagonal()
        except UnsolvableError:
            continue
        shares.append(np.mean(1 - (system.ridge * nodes.noise * diagonal)[folds.tested]))
    return float(np.mean(shares)) if shares else 1.0


class Patches(Method):
    surface = PatchSurface

    def check(self, candidate: Candidate) -> None:
        """Any part will do: each patch is a small dense problem."""

    def check_folds(self, folds: Folds) -> None:
        if folds.sizes.max() >= len(self.data):  # a patch deals with a weakened tail itself
            raise DataError("A fold leaves out every row. Use smaller folds.")

    @cached_property
    def _sites(self) -> _Sites:
        data = self.data
        if data.axes > MOST_INPUTS:
            raise SettingsError(
                f'method="patches" takes up to {MOST_INPUTS} inputs, and X has '
                f'{data.axes} beside any drift and labels. Use method="subset".'
            )
        if not suits_patches(data):
            raise SettingsError(
                f"Over {_MOST_AT_ONE_PLACE} rows share one place, and differ only in drift or "
                'labels, so they would fill a patch. Use method="subset".'
            )
        if data.sites == len(data):
            return _Sites(self.nodes(), self.folds, data.shuffled(), None)
        precision = np.bincount(data.site, 1 / data.noise)
        y = sum_by(data.site, data.y / data.noise[:, None])
        points = data.points[first_of_each(data.site)]
        nodes = Nodes(points, y / precision[:, None], 1 / precision, self.trend)
        folds, became = (None, None) if self.folds is None else self.folds.merge(data.site)
        return _Sites(nodes, folds, np.random.default_rng(0).permutation(len(nodes)), became)

    def _as_metric(self, epsilon: float | Array) -> Array:
        """ε's shape without its size, so that one ε and another give the same patches."""
        matrix = stretch(np.eye(self.trend.dim), epsilon).T
        return matrix / (matrix[0, 0] if self.data.space.lonlat else np.abs(matrix).max())

    def samples(
        self, metric: float | Array, rows: int | None = None, count: int = _SAMPLES
    ) -> list[Sample]:
        """Patches around random points, among all the rows or that many random ones."""
        sites = self._sites
        assert sites.folds is not None
        among, shuffled = np.arange(len(sites.nodes)), sites.shuffled
        if rows is not None and rows < len(among):
            among, shuffled = shuffled[:rows], np.arange(rows)
        placed = stretch(sites.nodes.points[among], self._as_metric(metric))
        found = Neighbours(placed, shuffled, self.data.axes).around(count)
        return [sample_of(sites.nodes, sites.folds, among[own], inner) for own, inner in found]

    def _size_for(self, candidate: Candidate, neighbours: Neighbours) -> int:
        """More points for a patch where the fit smooths heavily, so that noise averages out."""
        nodes = self._sites.nodes
        probes = [
            Sample(nodes.take(own), leave_one_out(len(own)).restrict(np.arange(len(own)), inner)[0])
            for own, inner in neighbours.around(8)
        ]
        share = leverage(candidate, probes)
        return neighbours.near * (1 + (share < 0.16) + 2 * (share < 0.08))

    def fit(self, candidate: Candidate, work: Work, run_scheme: bool) -> Fitted:
        work.stage("Placing patches")
        sites, space, covariance = self._sites, self.data.space, candidate.covariance
        metric = self._as_metric(covariance.metric)
        sphere = (-space.centre[:3], RADIUS) if space.lonlat else None
        placed = stretch(sites.nodes.points, metric)
        neighbours = Neighbours(placed, sites.shuffled, self.data.axes, work.workers)
        neighbours.near = self._size_for(candidate, neighbours)
        cover = build_cover(neighbours, sphere)

        work.stage("Fitting patches", len(cover.radii))
        nodes, count = sites.nodes, 0 if sites.folds is None else len(sites.folds.row)
        shapes: list[Any] = [count, *[(count, nodes.y.shape[1])] * 2, count, count]
        votes, arrays, caveats = Votes(*map(np.zeros, shapes)), [], list[str]()
        tasks = ((candidate, batch, run_scheme) for batch in self._batches(cover, metric))
        solvers, at_once = [], fits_at_once(candidate, nodes, sites.folds, len(nodes))
        for fit in work.map(fit_batch, tasks, threads=at_once):
            for total, part in zip(votes, fit.votes or (), strict=False):
                total[fit.entries] += part
            arrays.append(fit.arrays)
            solvers += fit.solvers
            caveats = sorted({*caveats, *fit.caveats})
            work.advance(len(fit.arrays[-1]))

        system, joined = candidate.system(nodes), map(np.concatenate, zip(*arrays, strict=True))
        bare = replace(nodes, memo={})
        surface = PatchSurface(bare, covariance, system.ridge, *cover, metric, *joined)
        surface.keep(solvers, candidate.regularizer)
        findings = [warning("text", text=text) for text in caveats]
        if self.folds is None:
            return Fitted(surface, None, tuple(findings))
        prior = covariance.peak(covariance.place(nodes.points[:1])) or system.scale
        validation, starved = self._blend(votes, system.ridge, prior)
        if starved > 0.05:
            findings.append(warning("starved", share=starved))
        return Fitted(surface, validation, tuple(findings))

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
            balls = cover.centres[some], cover.radii[some]
            own = Cover(*balls, starts - starts[0], place[members], cover.box)
            local, entries = (None, rows[:0]) if folds is None else folds.restrict(rows)
            yield Batch(nodes.take(rows), own, metric, local, entries, len(nodes))

    def _blend(self, votes: Votes, ridge: float, prior: float) -> tuple[Validation, float]:
        """Normalise the weighted sums and return to the rows; also the share of starved rows."""
        data, sites, folds = self.data, self._sites, self.folds
        assert folds is not None and sites.folds is not None  # noqa: PT018
        scored = np.flatnonzero(folds.scored)
        entries = scored if sites.became is None else sites.became[scored]
        at, rows, weight = sites.folds.row[entries], folds.tested, votes.weight[entries]
        empty = weight == 0
        mean = Votes(*((total[entries].T / np.where(empty, 1, weight)).T for total in votes))
        off_site = data.y[rows] - sites.nodes.y[at]
        errors, holdout = mean.errors + off_site, mean.holdout + off_site
        variances = mean.variances + ridge * (data.noise[rows] - sites.nodes.noise[at])
        if empty.any():  # no patch has a row left, so the mean of the other rows predicts
            removed = np.add.reduceat(data.y[folds.row], folds.starts)
            means = (data.y.sum(axis=0) - removed) / (len(data) - folds.sizes)[:, None]
            errors[empty] = holdout[empty] = (data.y[rows] - means[folds.fold[folds.scored]])[empty]
            variances[empty] = prior + ridge * data.noise[rows][empty]
        return Validation(errors, holdout, variances), float(np.mean(empty | (mean.starved > 0.5)))
