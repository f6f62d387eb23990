"""Rows that a cautious model misses by far. A flexible one would fit them.

Only the data decide, each output by itself, so the same rows are found under any settings. The rows
are cut into blocks of neighbours, so the cost is linear.
"""

from dataclasses import replace
from functools import cached_property
from math import ceil, log2

import numpy as np
from scipy.spatial import KDTree
from scipy.special import bdtrc

from rbftune._base import Array, Index, Mask, Work, extent, halved, linalg, sum_by
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune._tuning.misses import Misses, misses_of, robust_spread
from rbftune._tuning.plain import Sweep, covariances, ridges_for, scaled_nodes
from rbftune.kernels import MaternC2

_LEAST_ROWS = 12
_TUNED_ROWS = 400
_GROSS = 7.0  # times the root mean square z of all ordinary rows
_LOCALLY = 5.0  # times that of the nearest ones, since the roughness may vary
_NEIGHBOURS = 20
_FAIR_SHARE = 0.25  # of y's spread, for each axis: few rows foresee little in many dimensions
_STEPS = 3  # between neighbouring values of y
_COMPANY = 6  # neighbours, among which like errors show a peak, a plateau or a cliff
_BY_CHANCE = 0.05


def find_suspects(data: Dataset, work: Work) -> Mask:
    """Shaped like `data.y`."""
    suspect = _among_rows(data, work)
    if data.sites < len(data):  # readings at one point vouch for each other, so look at their mean
        first = np.isin(np.arange(len(data)), first_of_each(data.site))
        means = sum_by(data.site, data.y) / np.bincount(data.site)[:, None]
        sites = replace(data, y=means[data.site]).take(first)
        whole = np.zeros(means.shape, dtype=bool)
        whole[sites.site] = _among_rows(sites, work)
        suspect |= (whole & (sum_by(data.site, suspect.astype(float)) == 0))[data.site]
    # Where all the others are equal, as at dry gauges, these rows are all that the data say.
    others = np.where(suspect, np.nan, data.y)
    return suspect & (np.nanmin(others, axis=0) < np.nanmax(others, axis=0))


def _among_rows(data: Dataset, work: Work) -> Mask:
    suspect = np.zeros(data.y.shape, dtype=bool)
    varying = np.flatnonzero(extent(data.y))
    if len(data) >= _LEAST_ROWS and data.sites > 1 and varying.size:
        with linalg.solving(0):
            screen = _Screen(data, work)
            suspect[:, varying] = screen.suspects(screen.nodes.y[:, varying])
    return suspect


class _Screen:
    def __init__(self, data: Dataset, work: Work) -> None:
        self.nodes, self._axes = scaled_nodes(data), data.axes
        self._work = work if self.nodes.is_large else Work()
        self._order = data.shuffled()
        size = 128 if len(data) > 5000 and self._axes <= 3 else _TUNED_ROWS
        placed, blocks = np.ascontiguousarray(self.nodes.positions), [self._order]
        cuts = max(0, ceil(log2(len(data) / size)))
        if self.nodes.is_large and cuts > 1:  # each half goes on by itself
            blocks, cuts = halved(placed, blocks), cuts - 1
        found = self._work.map(_in_blocks, [(placed, rows, cuts) for rows in blocks], threads=True)
        self._blocks = [block for own in found for block in own]
        some = np.random.default_rng(0).permutation(len(self._blocks))[: _TUNED_ROWS // size]
        self._tuned = [self._blocks[k] for k in some]
        parts = [self.nodes.take(rows) for rows in self._tuned]
        self._covariances = covariances(MaternC2(), parts[0], data.space, 3)
        self._ridges = ridges_for(self.nodes)
        self._sweeps = [
            [Sweep(part, own, self._ridges) for part in parts] for own in self._covariances
        ]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.nodes.positions[self._order], leafsize=32, compact_nodes=False)

    def suspects(self, y: Array) -> Mask:
        """Slips pass for noise while a model is chosen, so it is chosen again without them."""
        first = self._misses(y, self._best_models(y)[0])
        suspect, looks = first.out.copy(), []
        for k in np.flatnonzero(suspect.any(axis=0)):
            mended = y[:, k] - first.errors[:, k] * first.out[:, k]
            looks += [(k, *own) for own in self._best_scales(y[:, k], mended, ~first.out[:, k])]
        if looks:  # all at once, since those with one model share its factors
            outputs, scaled, models = map(np.array, zip(*looks, strict=True))
            again, suspect[:, outputs] = self._misses(scaled.T, models), True
            for look, k in enumerate(outputs):
                own = Misses(again.out[:, look], again.errors[:, look], again.z[:, look])
                suspect[:, k] &= self._verdict(scaled[look], own)
        return suspect

    def _best_scales(self, y: Array, mended: Array, usual: Mask) -> list[tuple[Array, int]]:
        """y with its model, and on a likelier logarithmic scale, where high values are ordinary."""
        low, high = np.quantile(y[usual], [0, 1])
        scales, costs = [np.c_[y, mended]], [0.0]
        rows = np.concatenate(self._tuned)
        for sign, edge in ((1, low), (-1, high)):
            beyond = sign * (np.c_[y, np.clip(mended, low, high)] - edge)
            if (inside := beyond[usual, 0][beyond[usual, 0] > 0]).size:
                margin = np.quantile(inside, 0.1)
                scales.append(np.sign(beyond) * np.log1p(np.abs(beyond) / margin))
                costs.append(float(np.log(beyond[rows, 1] + margin).sum()))
        models, own = self._best_models(np.column_stack([each[:, 1] for each in scales]))
        return [(scales[k][:, 0], int(models[k])) for k in {0, int(np.argmin(own + costs))}]

    def _best_models(self, y: Array) -> tuple[Index, Array]:
        """For each column, the likeliest covariance and ridge as one number, and its cost."""
        costs = np.vstack(
            [
                sum(sweep.costs(y[rows]) for sweep, rows in zip(own, self._tuned, strict=True))
                for own in self._sweeps
            ]
        )
        return costs.argmin(axis=0), costs.min(axis=0)

    def _misses(self, y: Array, models: Index) -> Misses:
        found = Misses(np.zeros(y.shape, dtype=bool), np.zeros(y.shape), np.zeros(y.shape))
        least = np.array([self._least_miss(column) for column in y.T])
        for number in np.unique(models):
            scale, step = divmod(int(number), len(self._ridges))
            columns, model = models == number, (self._covariances[scale], self._ridges[step])
            nodes = replace(self.nodes, y=y[:, columns])
            own = misses_of(nodes, self._blocks, *model, least[columns], self._work)
            for whole, part in zip(found, own, strict=True):
                whole[:, columns] = part
        return found

    def _least_miss(self, y: Array) -> float:
        """On exact values the usual error is rounding, and counts jump by whole steps."""
        values = np.unique(y)
        step = np.quantile(np.diff(values), 0.5, method="lower")
        return max(_FAIR_SHARE * self._axes * robust_spread(values), _STEPS * step)

    def _verdict(self, y: Array, found: Misses) -> Mask:
        """Candidates are let back in, until each that is left stands far out from all the rest."""
        suspect, errors, z = found.out.copy(), found.errors, np.abs(found.z)
        if not (rows := np.flatnonzero(suspect)).size:
            return suspect
        ranks = np.arange(min(_NEIGHBOURS + 1, len(y))) + 1
        near = self._order[self._tree.query(self.nodes.positions[rows], k=ranks)[1]]
        others = near != rows[:, None]
        # Beside a cliff a row is missed by far, but its own side has values like it.
        like = np.abs(y[near] - y[rows, None]) < np.abs(errors[rows, None]) / 4
        suspect[rows] = ~(like & ~suspect[near])[:, : _COMPANY + 1].any(axis=1)
        for side in (errors > 0, errors < 0):
            alike = (suspect & side)[near] & others
            alike &= np.abs(errors[near]) > np.abs(errors[rows, None]) / 4
            count = np.count_nonzero(suspect & side)
            chance = bdtrc(alike[:, : _COMPANY + 1].sum(axis=1) - 1, _COMPANY, count / len(y))
            suspect[rows] &= ~side[rows] | (count * chance > _BY_CHANCE)
        while True:
            counted = ~suspect[near] & others
            means = np.cumsum(counted * z[near] ** 2, axis=1) / np.maximum(
                counted.cumsum(axis=1), 1
            )
            nearby = means.max(axis=1)  # of the nearest row, the nearest two, and so on
            limit = np.maximum(_GROSS**2 * np.mean(z[~suspect] ** 2), _LOCALLY**2 * nearby)
            if not (cleared := suspect[rows] & (z[rows] ** 2 <= limit)).any():
                return suspect
            suspect[rows[cleared]] = False


def _in_blocks(points: Array, rows: Index, cuts: int) -> list[Index]:
    blocks = [rows]
    for _ in range(cuts):
        blocks = halved(points, blocks)
    return blocks
