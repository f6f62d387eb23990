"""The kriging variance, from which the standard deviation of a prediction is made.

It is a difference of two nearly equal numbers, and rounding disturbs it as a ridge of about
n·u·‖K‖ would, for machine precision u. So it is taken with at least that ridge, and never falls
below it. That only shapes the standard deviation, whose size is calibrated on real CV errors.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rbftune._base import EPS, Array, UnsolvableError, chunks, linalg, require_doubles
from rbftune._core.cholesky import CholeskySolution, factorise
from rbftune._core.covariance import Covariance
from rbftune._core.exact import solve_exactly
from rbftune._core.folds import Folds
from rbftune._core.nodes import Nodes
from rbftune._core.solution import Solution
from rbftune._core.system import System

T = TypeVar("T")


def rounding_ridge(system: System) -> float:
    return len(system) * EPS * system.scale


def _resolved(system: System, factor: Callable[[System], T]) -> T:
    """Factor with the least ridge that the arithmetic resolves, and that makes a factor exist."""
    floored = system.shifted(max(0.0, rounding_ridge(system) - system.ridge))
    for extra in (0.0, 1e-13, 1e-11, 1e-9, 1e-7):
        with suppress(UnsolvableError):
            return factor(floored.shifted(extra * system.scale))
    raise UnsolvableError("the kernel is not positive definite on these points")


def variance_factor(system: System) -> CholeskySolution:
    return _resolved(system, partial(solve_exactly, judged=False))


def feels_floor(ridge: float, floor: Any, largest: Any) -> Any:
    """Whether the least ridge would change variances, given the largest entry of M."""
    return (ridge < floor) & (floor * largest > 1e-4)


def error_variances(solution: Solution, folds: Folds) -> Array:
    """The variance of each scored error, from the solution itself if the floor is not felt."""
    floor = rounding_ridge(solution.system)
    own = solution.holdout_variances(folds)
    if own is None or feels_floor(solution.system.ridge, floor, solution.diagonal().max()):
        own = variance_factor(solution.system).holdout_variances(folds)
    return np.maximum(own, floor)


class Kriging:
    """The variances of one system at new points: without noise, in the kernel's own units."""

    def __init__(self, nodes: Nodes, covariance: Covariance, ridge: float) -> None:
        self._tail, self._covariance = nodes.tail, covariance
        self._large = nodes.is_large
        self._system = System(nodes, covariance, ridge)
        self._placed = covariance.place(nodes.points)
        self._L, self._AQ, _ = _resolved(self._system, factorise)
        self._peak, self._floor = covariance.peak(self._placed), rounding_ridge(self._system)

    def variances(self, points: Array) -> Array:
        variances = np.full(len(points), self._peak)
        for rows in chunks(len(points), max(256, 2**18 // len(self._system))):
            for left, right in self._explained(points[rows]):
                variances[rows] -= np.einsum("ij,ij->j", left, right)
        return np.maximum(variances, 0) + self._floor

    def covariances(self, points: Array) -> Array:
        """The matrix whose diagonal is `variances`."""
        m, n = len(points), len(self._system)
        require_doubles(m * (m + 4 * n), f"The covariance of {m:,} points", "Give fewer points.")
        placed, ((p, by_tail), (half, _)) = self._covariance.place(points), self._explained(points)
        lower = linalg.add_outer(self._covariance.matrix(placed, placed).T, half.T, -1.0)
        lower = linalg.add_cross(lower, p.T, by_tail.T, -0.5) if p.size else lower
        np.fill_diagonal(lower, self.variances(points))
        return linalg.mirror(lower)

    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        """Each probe's covariance with weighted sums over the points, (probes, sums)."""
        summed = partial(self._covariance.sums, points, weights, large=self._large)
        p = (weights.T @ self._tail.monomials(points) @ self._tail.change).T
        (_, whole_by_tail), (whole_half, _) = self._factors(summed(self._placed), p)
        found = summed(self._covariance.place(probes))
        for rows in chunks(len(probes), max(256, 2**18 // len(self._system))):
            (own, by_tail), (half, _) = self._explained(probes[rows])
            found[rows] -= (own.T @ whole_by_tail + by_tail.T @ p) / 2 + half.T @ whole_half
        return found

    def _explained(self, points: Array) -> list[tuple[Array, Array]]:
        """Pairs of factors, whose products the data take from the kernel."""
        cross = self._covariance.matrix(
            self._covariance.place(points), self._placed, large=self._large
        ).T
        return self._factors(cross, (self._tail.monomials(points) @ self._tail.change).T)

    def _factors(self, cross: Array, p: Array) -> list[tuple[Array, Array]]:
        rest = cross - self._AQ @ p
        # By substitution: a product with L⁻¹ would round far worse.
        half = linalg.forward_solve(self._L, self._system.project(rest))
        return [(p, self._tail.basis.T @ (cross + rest)), (half, half)]
