"""The surface of the patch method: local fits, blended by weights that sum to one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any

import numpy as np

from rbftune._base import Array, Index, chunks, linalg, sum_by
from rbftune._core import Kriging, Monomials, stretch
from rbftune._core.derivatives import Derivatives, after_factor, at_rows, product, quotient
from rbftune._core.folds import spans
from rbftune._core.pieces import AT_ONCE, Pieces, Solutions
from rbftune._methods.patches.cover import bump
from rbftune._methods.patches.visits import Run, Visits, add_by_row
from rbftune._methods.solver import Solver, Stack, inverse_diagonal
from rbftune._methods.sums import can_sum, is_worth_compiling, kernel_sums
from rbftune._methods.surface import Expansion, Stored, Surface
from rbftune.regularizers import Regularizer

_RECENT = 64  # patches whose factors are kept for the variance
_SUMMED = 2**15  # visits whose sums are held at once
_MOST_VISITS = 2**13  # of a patch; with more, LAPACK serves as well and takes less memory
_CALLS_OF_A_SUM, _CALLS_OF_A_FACTOR = 10_000, 50_000  # for each patch, as entries of the same cost
_POINTS_AT_ONCE = 2**18
_STACK = 32  # patches that are solved together


@dataclass(frozen=True)
class PatchSurface(Surface):
    """Balls lie in the space `points @ metric.T`; see `Cover` for the first five arrays."""

    method = "patches"
    unlike_one_system = "blended patches"

    centres: Annotated[Array, Stored("patch_centres", "patches places")]
    radii: Annotated[Array, Stored("patch_radii", "patches", "positive")]
    starts: Annotated[Index, Stored("patch_starts", "edges", "counts")]
    members: Annotated[Index, Stored("member_rows", "members", "rows")]
    box: Annotated[Array, Stored("box", "three places")]
    metric: Annotated[Array, Stored("metric", "places places")]
    coefficients: Annotated[Array, Stored("coefficients", "members outputs")]
    tail_centres: Annotated[Array, Stored("tail_centres", "patches axes")]
    tail_scales: Annotated[Array, Stored("tail_scales", "patches axes", "positive")]
    polynomials: Annotated[Array, Stored("polynomials", "patches terms outputs")]

    def fault(self) -> str | None:
        starts = self.starts
        ends = len(starts), starts[0], starts[-1]
        sound = ends == (len(self.radii) + 1, 0, len(self.members)) and (np.diff(starts) > 0).all()
        return None if sound else "the patches do not match their members"

    def describe(self) -> str:
        return f"patches: {len(self.radii):,} of about {np.diff(self.starts).mean():.0f} points"

    def derivatives(self, points: Array, order: int) -> Derivatives:
        total, blend = (_zeros(points, order, m) for m in (1, self.polynomials.shape[2]))
        visits, size = self._visits(points), _SUMMED / (order + 1) / blend[0].shape[1] ** 0.5
        large = can_sum(order, blend[0].shape[1]) and self._pays(visits, _CALLS_OF_A_SUM)
        for run in visits.runs(size, order):
            if large:
                found = product(run.weight, self._at_once(run, points.take(run.rows, axis=0)))
                add_by_row(run.rows, (total, run.weight), (blend, found))
                continue
            for patch, some in run.by_patch():
                rows, weight = run.rows[some], at_rows(run.weight, some)
                found = product(weight, self._expansion(patch).derivatives(points[rows], order))
                for whole, own in zip(total + blend, weight + found, strict=True):
                    whole[..., rows, :] += own
        return quotient(blend, total)

    def _at_once(self, run: Run, points: Array) -> Derivatives:
        """The patches' own derivatives at each visit."""
        (span, sizes), owner = self._span(run.patches), np.repeat(run.patches, run.counts)
        given = self._placed.take(self.members[span], axis=0), self.coefficients[span]
        starts = np.append(0, np.cumsum(run.counts)), np.append(0, np.cumsum(sizes))
        found = kernel_sums(self.covariance, points, *given, len(run.weight) - 1, starts)
        trend = Monomials(self.nodes.trend, self.tail_centres[owner], self.tail_scales[owner])
        for k, each in enumerate(found):
            each += np.einsum(
                "...it,itm->...im", trend.derivative(points, k), self.polynomials[owner]
            )
        return found

    def variances(self, points: Array) -> Array:
        visits, (total, blend) = self._visits(points), np.zeros((2, len(points)))
        large = self._pays(visits, _CALLS_OF_A_FACTOR)
        with linalg.one_thread(len(points) > 1):  # which costs a single point more than it saves
            for run in self._stacks(visits) if large else visits.runs(_SUMMED, 0):
                own, found = points.take(run.rows, axis=0), np.full(len(run.rows), np.nan)
                if large and run.counts[0] <= _MOST_VISITS:
                    found = self._variances_at_once(run, own)
                for patch, some in run.by_patch():
                    if np.isnan(found[some.start]):
                        found[some] = self._kriging(patch).variances(own[some])
                np.add.at(total, run.rows, weight := run.weight[0][:, 0])
                np.add.at(blend, run.rows, weight * found)
        return blend / total

    def _stacks(self, visits: Visits) -> Iterator[Run]:
        """Patches with about as many points go together."""
        order, widest = np.argsort(-visits.counts, kind="stable"), np.diff(self.starts).max()
        while len(order):
            count = max(1, AT_ONCE // (widest * max(widest, visits.counts[order[0]])))
            some, order = order[:count], order[count:]
            yield visits.run(some, 0)

    def _variances_at_once(self, run: Run, points: Array) -> Array:
        """NaN for the patches that need more care."""
        span, sizes = self._span(run.patches)
        pieces = Pieces.of(self.nodes, self.members[span], sizes)
        with np.errstate(all="ignore"):
            own = Solutions(pieces, self.covariance, self.ridge, floored=True)
            return np.where(
                np.repeat(own.sound, run.counts), own.variances(points, run.counts), np.nan
            )

    def _pays(self, visits: Visits, per_patch: int) -> bool:
        entries = visits.counts.sum() * len(self.members) / len(self.radii)
        entries += per_patch * len(visits.patches)
        return is_worth_compiling(self.covariance, entries, self.nodes.is_large)

    def _span(self, patches: Index) -> tuple[Index, Index]:
        """Their places in `members`, and their sizes."""
        sizes = self.starts[patches + 1] - self.starts[patches]
        return spans(self.starts[patches], sizes), sizes

    def covariances(self, points: Array) -> Array:
        """Of Σ √w_j e_j, for independent errors e_j of the patches. Its variance is their blend."""
        found = np.zeros((len(points), len(points)))
        with linalg.one_thread():
            for patch, rows, (share,) in self._shares(points, 0):
                own = self._kriging(patch).covariances(points[rows])
                found[np.ix_(rows, rows)] += own * np.sqrt(share * share.T)
        return found

    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        found = np.zeros((len(probes), weights.shape[1]))
        probed = {patch: (rows, share) for patch, rows, (share,) in self._shares(probes, 0)}
        with linalg.one_thread():
            for some in chunks(len(points), _POINTS_AT_ONCE):
                for patch, rows, (share,) in self._shares(own := points[some], 0):
                    if patch in probed:
                        at, part = probed[patch]
                        given = probes[at], own[rows], weights[some][rows] * np.sqrt(share)
                        found[at] += np.sqrt(part) * self._kriging(patch).covariance_sums(*given)
        return found

    def weights(self, points: Array, operator: Derivatives, regularizer: Regularizer) -> Any:
        from scipy.sparse import csr_array

        entries = []
        with linalg.one_thread():
            for patch, rows, share in self._shares(points, len(operator) - 1):
                own = after_factor(at_rows(operator, rows), share)
                basis = self._expansion(patch).basis(points[rows], own)
                members, make = self._members(patch), partial(self._solver, patch, regularizer)
                solver = self.cache.get(patch, make, self._room(len(members), regularizer))
                found = solver.weights(*basis)
                entries.append(
                    (found.ravel(), rows.repeat(len(members)), np.tile(members, len(rows)))
                )
        values, *places = map(np.concatenate, zip(*entries, strict=True))
        return csr_array((values, tuple(places)), shape=(len(points), len(self.nodes)))

    def weights_size(self) -> float:
        """A point is in a few patches, an entry has an index, and sorting copies it."""
        return 4 * min(len(self.nodes), 3 * len(self.members) / len(self.radii))

    def left_out(self) -> Array:
        def factors() -> Array:
            owner = np.repeat(np.arange(len(self.radii)), np.diff(self.starts))
            offsets = stretch(self.nodes.points, self.metric)[self.members] - self.centres[owner]
            weights = bump(offsets, self.radii[owner])
            each = (self.nodes.take(self._members(patch)) for patch in range(len(self.radii)))
            diagonal = [
                inverse_diagonal(own, self.covariance, self.ridge, self.cache.peek(patch))
                for patch, own in enumerate(each)
            ]
            return weights / np.bincount(self.members, weights)[self.members] / np.hstack(diagonal)

        shares = self.cache.get(inverse_diagonal, factors)
        return sum_by(self.members, shares[:, None] * self.coefficients, len(self.nodes))

    def keep(self, solvers: list[Solver], regularizer: Regularizer) -> None:
        """Hold those that the fit made, one for each patch."""
        for patch, own in enumerate(solvers):
            self.cache.keep(patch, own, self._room(len(own.AQ), regularizer))

    def _solved(self, y: Array, regularizer: Regularizer) -> dict[str, Any]:
        def stack(patches: range) -> Stack:
            return Stack([self._solver(patch, regularizer) for patch in patches])

        fits = []
        with linalg.one_thread():
            for some in chunks(len(self.radii), _STACK):
                starts = self.starts[some.start : some.stop + 1]
                patches = range(len(self.radii))[some]
                size = self._room(np.diff(starts), regularizer).sum()
                own = self.cache.get(patches, partial(stack, patches), size)
                fits.append(own.solve(y[self.members[starts[0] : starts[-1]]]))
        c, polynomials = map(np.concatenate, zip(*fits, strict=True))
        return {"coefficients": c, "polynomials": polynomials}

    def _members(self, patch: int) -> Index:
        return self.members[self.starts[patch] : self.starts[patch + 1]]

    def _solver(self, patch: int, regularizer: Regularizer) -> Solver:
        return self.cache.peek(patch) or Solver.of(
            self.nodes.take(self._members(patch)), self.covariance, self.ridge, regularizer
        )

    def _room(self, n: Any, regularizer: Regularizer) -> Any:
        """The doubles that a solver of n rows holds: its factors, its points and its tail."""
        beside = (
            8 + self.nodes.points.shape[1] + self.nodes.y.shape[1] + 5 * self.polynomials.shape[1]
        )
        matrices = 0.5 if regularizer.only_shifts else regularizer.dense_matrices
        return n * (n * matrices + beside)

    @property
    def _kriging(self) -> Callable[[int], Kriging]:
        """By patch. The last few are kept, for one nearby point after another."""
        nodes, members, starts = self.nodes, self.members, self.starts
        given = self.covariance, self.ridge  # not `self`, which the cache would keep alive

        def kriging(patch: int) -> Kriging:
            with linalg.one_thread():
                return Kriging(nodes.take(members[starts[patch] : starts[patch + 1]]), *given)

        return self.cache.get(Kriging, lambda: lru_cache(_RECENT)(kriging))

    @cached_property
    def _placed(self) -> Array:
        return self.covariance.place(self.nodes.points)

    def _expansion(self, patch: int) -> Expansion:
        span, polynomial = slice(*self.starts[patch : patch + 2]), self.polynomials[patch]
        monomials = Monomials(self.nodes.trend, self.tail_centres[patch], self.tail_scales[patch])
        centres = self._placed[self.members[span]]
        return Expansion(self.covariance, centres, self.coefficients[span], monomials, polynomial)

    def _shares(self, points: Array, order: int) -> Iterator[tuple[int, Index, Derivatives]]:
        """Each patch that has points in its ball, their rows, and its share of the blend there."""
        total, visits = _zeros(points, order, 1), self._visits(points)
        run = visits.run(np.arange(len(visits.patches)), order)
        add_by_row(run.rows, (total, run.weight))
        shares = quotient(run.weight, at_rows(total, run.rows))
        return ((patch, run.rows[some], at_rows(shares, some)) for patch, some in run.by_patch())

    def _visits(self, points: Array) -> Visits:
        return Visits(points, self.metric, self.centres, self.radii, self.box)


def _zeros(points: Array, order: int, width: int) -> Derivatives:
    return [np.zeros((*[points.shape[1]] * k, len(points), width)) for k in range(order + 1)]
