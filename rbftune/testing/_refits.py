"""A solver's fast errors, against the errors of its own refits."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rbftune._base import EPS, Array, Index, Mask
from rbftune._core import Fold, Nodes, Solution, System, Trend
from rbftune._covariances.stretched import Stretched
from rbftune.kernels import Gaussian
from rbftune.testing._problems import Problem
from rbftune.testing._rules import example, require
from rbftune.testing._solutions import HOLDOUT, UNSOLVABLE, Solver

# (ε, degree). A filter shows only where K has eigenvalues near its λ or its cut, so the condition
# number climbs from about 1e2 to beyond 1e16.
_LADDER = ((1.0, -1), (0.5, 0), (0.4, -1), (0.3, -1), (0.2, 1), (0.1, -1), (0.02, -1))
_ROWS = 60
_CLOSE = 1e-4
_ADVICE = (
    "The default holdout needs a true inverse, which an M that drops, damps or iterates is not. "
    "Define a holdout that equals refits, or warn in caveats."
)


class Errors(NamedTuple):
    """The errors at the scored rows, and the rows at which the two kinds should be equal."""

    fast: Array
    real: Array
    comparable: Mask


def check_ladder(solve: Solver, prepare: Callable[[System], System] = lambda same: same) -> None:
    """It may refuse an ill-conditioned system. If it answers, its errors must be real ones."""
    points, generator = Problem(_ROWS, 2).points, np.random.default_rng(0)
    smooth = np.sin(points[:, 0] / 2) + generator.normal(0, 0.01, _ROWS)
    y = np.column_stack([smooth, generator.standard_normal(_ROWS)])
    folds = [Fold(np.arange(start, _ROWS, 20)) for start in range(20)]
    for epsilon, degree in _LADDER:
        nodes = Nodes(points - points.mean(axis=0), y.copy(), np.ones(_ROWS), Trend(degree, 2))
        with example(f"{_ROWS} noisy points in 2 dimensions, gaussian with {epsilon=}, {degree=}"):
            system = prepare(System(nodes, Stretched(Gaussian(), epsilon)))
            try:
                solution = solve(system)
            except UNSOLVABLE:
                continue
            require(
                np.isfinite(solution.coefficients).all(),
                "refuses what it cannot solve",
                "The coefficients are not finite. Raise UnsolvableError.",
            )
            if solution.caveats():
                continue
            if errors := compare_with_refits(solve, system, solution, folds):
                _check_size(solution, errors)


def compare_with_refits(
    solve: Solver, system: System, solution: Solution, folds: Sequence[Fold]
) -> Errors | None:
    """Require the errors to agree wherever they can, and return them. `None` if it refuses."""
    try:
        errors = _errors(solve, system, solution, folds)
        # The last output is pure noise, whose errors rounding disturbs least.
        rows = errors.comparable
        size = max(np.linalg.norm(errors.real[rows, -1]), np.abs(system.y[:, -1]).max())
        gap = np.linalg.norm((errors.fast - errors.real)[rows, -1]) / size
        if gap <= _CLOSE:
            return errors
        # A bound from the condition number is too loose for some solvers and too tight for others.
        # The same system in another order shows how much this one rounds.
        spread = 0.0
        for seed in range(3):
            order = np.random.default_rng(seed).permutation(len(system))
            other = _reordered(solve, system, folds, order)
            moves = np.array([other.fast - errors.fast, other.real - errors.real])
            spread = max(spread, float(np.linalg.norm(moves[:, rows, -1])))
    except UNSOLVABLE:
        return None
    # A part that depends on the order must not pass that off as rounding.
    gain = np.linalg.norm(solution.apply(np.eye(len(system))), 2)
    rounding = min(5 * spread / size, 1e3 * EPS * np.linalg.norm(system.matrix(), 2) * gain)
    detail = f"Its errors are {gap:.2%} off those of refits, and rounding explains {rounding:.2%}."
    require(gap <= _CLOSE + rounding, HOLDOUT, f"{detail} {_ADVICE}")
    return errors


def _errors(solve: Solver, system: System, solution: Solution, folds: Sequence[Fold]) -> Errors:
    A, P, y = system.matrix(), system.tail, system.y
    centres, real, comparable = np.count_nonzero(solution.coefficients, axis=1) > 0, [], []
    for fold in folds:
        kept = np.delete(np.arange(len(system)), fold.omit)
        refit = solve(system.subset(kept))
        rest = y - A[:, kept] @ refit.coefficients
        trend = np.linalg.lstsq(P[kept], rest[kept], rcond=None)[0]
        real.append(rest[fold.test] - P[fold.test] @ trend)
        # Fast errors hold a selection fixed, so they answer only for refits that repeat it.
        repeats = np.array_equal(refit.coefficients.any(axis=1), centres[kept])
        loses_centres = not centres.all() and centres[fold.omit].any()
        comparable += [repeats and not loses_centres and not refit.caveats()] * len(fold.test)
    errors = Errors(np.asarray(solution.holdout(folds)), np.concatenate(real), np.array(comparable))
    detail = f"holdout has the shape {errors.fast.shape}. Give one row for each scored row."
    require(errors.fast.shape == errors.real.shape, HOLDOUT, detail)
    return errors


def _reordered(solve: Solver, system: System, folds: Sequence[Fold], order: Index) -> Errors:
    """The errors with the system's rows in another order, each put back in its old place."""
    place, shuffled = np.argsort(order), system.subset(order)
    moved = [Fold(place[fold.test], place[fold.omit]) for fold in folds]
    errors = _errors(solve, shuffled, solve(shuffled), moved)
    keys = [number * len(order) + order[fold.test] for number, fold in enumerate(moved)]
    back = np.concatenate(keys).argsort()
    return Errors(errors.fast[back], errors.real[back], errors.comparable[back])


def _check_size(solution: Solution, errors: Errors) -> None:
    """Even where refits select other centres, the errors of smooth values are of one size."""
    if np.abs(solution.coefficients[:, 0]).max() < 1e11:  # beyond it, both are mostly rounding
        ratio = np.median(np.abs(errors.fast[:, 0])) / np.median(np.abs(errors.real[:, 0]))
        detail = f"Its errors are {ratio:.3g} times those of refits. {_ADVICE}"
        require(0.2 < ratio < 5, HOLDOUT, detail)
