"""The surface of the patch method: local fits, blended by weights that sum to one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Annotated, Any

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Index, bounds, chunks, linalg, sum_by
from rbftune._core import Kriging, Monomials, stretch
from rbftune._core.derivatives import Derivatives, after_factor, at_rows, product, quotient
from rbftune._methods.patches.cover import bump, bump_derivatives, squash
from rbftune._methods.solver import Solver, Stack, inverse_diagonal
from rbftune._methods.surface import Expansion, Stored, Surface
from rbftune.regularizers import Regularizer

_RECENT = 64  # patches whose factors are kept for the variance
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
        for patch, rows, weight in self._weights(points, order):
            own = self._expansion(patch).derivatives(points[rows], order)
            _add(total, rows, weight)
            _add(blend, rows, product(weight, own))
        return quotient(blend, total)

    def variances(self, points: Array) -> Array:
        total, blend = np.zeros(len(points)), np.zeros(len(points))
        with linalg.one_thread(len(points) > 1):  # which costs a single point more than it saves
            for patch, rows, (weight,) in self._weights(points, 0):
                total[rows] += weight[:, 0]
                blend[rows] += weight[:, 0] * self._kriging(patch).variances(points[rows])
        return blend / total

    def covariances(self, points: Array) -> Array:
        """Of Σ √w_j e_j, for independent errors e_j of the patches. Its variance is their blend."""
        found = np.zeros((len(points), len(points)))
        with linalg.one_thread():
            for patch, rows, (share,) in self._shares(points, 0):
                own = self._kriging(patch).covariances(points[rows])
                found[np.ix_(rows, rows)] += own * np.sqrt(share * share.T)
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
                starts, patches = (
                    self.starts[some.start : some.stop + 1],
                    range(len(self.radii))[some],
                )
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
        """As `_weights`, with a sum of one."""
        total, visits = _zeros(points, order, 1), list(self._weights(points, order))
        for _, rows, weight in visits:
            _add(total, rows, weight)
        return ((j, rows, quotient(weight, at_rows(total, rows))) for j, rows, weight in visits)

    def _weights(self, points: Array, order: int) -> Iterator[tuple[int, Index, Derivatives]]:
        """Each patch that has points in its ball, their rows, and its weight there."""
        placed, beyond = squash(stretch(points, self.metric), self.box)
        turn = self.metric.T
        if order and len(turn) < points.shape[1]:  # labels and drift move no weight
            turn = np.pad(turn, [(0, points.shape[1] - len(turn)), (0, 0)])
        for patch, rows in self._visits(placed):
            by_order = bump_derivatives(
                placed[rows] - self.centres[patch], self.radii[patch], order
            )
            if order:
                out = beyond[rows].T[:, :, None]
                by_order[1] *= (slope := 1 - out**2)
                if order > 1:
                    by_order[2] *= slope * slope[:, None]
                    by_order[2][np.diag_indices(len(out))] -= (
                        2 * by_order[1] * out / self.box[2, :, None, None]
                    )
                    by_order[2] = np.tensordot(turn, np.tensordot(turn, by_order[2], 1), (1, 1))
                by_order[1] = np.tensordot(turn, by_order[1], 1)
            yield patch, rows, by_order

    def _visits(self, placed: Array) -> Iterator[tuple[int, Index]]:
        nearest = np.clip(self.centres, *bounds(placed))
        touched = np.flatnonzero(np.linalg.norm(nearest - self.centres, axis=1) < self.radii)
        tree = KDTree(placed, balanced_tree=False, compact_nodes=False)
        for some in chunks(len(touched), 64):
            patches = touched[some]
            found = tree.query_ball_point(
                self.centres[patches], self.radii[patches], return_sorted=False
            )
            for patch, inside in zip(patches, found, strict=True):
                if inside:
                    yield int(patch), np.array(inside)


def _zeros(points: Array, order: int, width: int) -> Derivatives:
    return [np.zeros((*[points.shape[1]] * k, len(points), width)) for k in range(order + 1)]


def _add(total: Derivatives, rows: Index, part: Derivatives) -> None:
    for whole, own in zip(total, part, strict=True):
        whole[..., rows, :] += own
