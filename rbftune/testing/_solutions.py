"""The contract of a solution, whether a regularizer or an inverse strategy gave it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rbftune._base import Array, UnsolvableError, UnsupportedError
from rbftune._core import Solution, System, leave_one_out
from rbftune.testing._problems import Problem, reduced, refit_errors, true_inverse
from rbftune.testing._rules import BrokenRuleError, distance, require, require_close

Solver = Callable[[System], Solution]

SOLVES = "solves well-conditioned systems"
HOLDOUT = "holdout agrees with refits"
GIVES = "gives a solution"
UNSOLVABLE = (UnsolvableError, np.linalg.LinAlgError)  # a search goes on after either
_CONSISTENT = "a solution's methods agree"
_DOUBLE = "computes in float64"
_KEEP_DOUBLE = "An ill-conditioned system needs every digit, so keep each array in float64."
_TINY, _SMALL = 1e-9, 1e-6  # relative steps under and over float32's resolution


def matrix_of(solution: Solution, problem: Problem) -> Array:
    """M, once the solution's methods are found to agree on it."""
    detail = f"It gave {solution!r}. Return a Solution, such as a LowRankSolution."
    require(isinstance(solution, Solution), GIVES, detail)
    system, n = solution.system, problem.n
    M = np.asarray(solution.apply(np.eye(n)))
    detail = f"apply(identity) must be a finite {n} × {n} matrix. Check its factors' shapes."
    require(M.shape == (n, n) and np.isfinite(M).all(), _CONSISTENT, detail)
    _require_double(M, "apply")
    original = problem.system()
    arrays = ((each.y, each.noise, each.points) for each in (system, original))
    detail = "An array of the system was written to. Work on a copy."
    require(all(map(np.array_equal, *arrays)), "leaves its input unchanged", detail)
    require(
        np.abs(np.hstack([M @ system.tail, M.T @ system.tail])).max(initial=0)
        <= 1e-5 * np.abs(M).max(),
        "sends polynomials to zero",
        "M @ system.tail or system.tail.T @ M is not zero. Pass both factors through "
        "System.project.",
    )
    advice = "It describes another M than apply does. Correct it, or leave it to the default."
    for what, found, expected, tolerance in (
        ("coefficients", solution.coefficients, M @ system.y, 1e-4),
        ("diagonal()", solution.diagonal(), M.diagonal(), 1e-5),
    ):
        _require_double(found, what)
        require_close(found, expected, tolerance, _CONSISTENT, what, advice)
    transposed = solution.apply_transposed(np.eye(n))
    require_close(transposed, M.T, 1e-5, _CONSISTENT, "apply_transposed", advice)
    if (lower := solution.lower_inverse()) is not None:
        require_close(np.tril(lower), np.tril(M), 1e-5, _CONSISTENT, "lower_inverse()", advice)
    if (variances := solution.holdout_variances(leave_one_out(n))) is not None:
        require_close(variances, 1 / M.diagonal(), 1e-5, _CONSISTENT, "holdout_variances", advice)
    if system.tail.size:
        found, expected = solution.tail_weights(), Solution.tail_weights(solution)
        require_close(found, expected, 1e-4, _CONSISTENT, "tail_weights()", advice)
    rows = np.array([[3, 0], [1, n - 1]])
    try:
        blocks = solution.blocks(rows)
    except UnsolvableError:  # its rank is too low for such folds
        return M
    _require_double(blocks, "blocks")
    gap = np.abs(blocks - M[rows[:, :, None], rows[:, None, :]]).max()
    detail = f"blocks({rows.tolist()}) is off by {gap:.3g}. {advice}"
    require(gap <= 1e-5 * np.abs(M).max(), _CONSISTENT, detail)
    return M


def check_repeatable(solution: Solution, again: Solution) -> None:
    rule, advice = "gives the same answer twice", "Draw random numbers from a seed setting only."
    require_close(again.coefficients, solution.coefficients, 1e-9, rule, "A second solve", advice)


def check_holdout(solution: Solution, problem: Problem, tolerance: float) -> None:
    """For an M that is the true inverse."""
    found, expected = solution.holdout(problem.folds), refit_errors(solution.system, problem.folds)
    advice = "M is the true inverse here, so the default holdout is right. Use it in this case."
    require_close(found, expected, tolerance, HOLDOUT, f"holdout({list(problem.folds)})", advice)


def check_exact(solution: Solution, problem: Problem, rule: str) -> None:
    """What follows from M being the true inverse."""
    system = solution.system
    tolerance = 10 * true_inverse(system)[1]
    check_holdout(solution, problem, tolerance)
    try:
        found = solution.log_determinant()
    except UnsupportedError:
        return
    wanted = np.linalg.slogdet(reduced(system)[1])[1]
    require(
        abs(found - wanted) <= tolerance * len(system),
        rule,
        f"log_determinant() is {found:.8g}, not {wanted:.8g}. Take it of the shifted matrix, on "
        "the complement of the tail.",
    )


def check_precision(solve: Solver, problem: Problem) -> None:
    """Find float32 behind a cast to float64: a tiny step moves its results in jumps, or not at all.

    A sound part may jump too, where rounding breaks a tie, but not on three problems in a row.
    """
    for seed in range(3):
        if not (fault := _lost_step(solve, replace(problem, seed=seed))):
            return
    raise BrokenRuleError(_DOUBLE, f"{fault} Some step rounds, as float32 does. {_KEEP_DOUBLE}")


def _lost_step(solve: Solver, problem: Problem) -> str | None:
    def results(epsilon: float = 0.0, y: float = 0.0) -> dict[str, Array]:
        system = replace(problem, epsilon=problem.epsilon * (1 + epsilon)).system()
        system.y[:] *= 1 + y
        solution = solve(system)
        found = {"coefficients": solution.coefficients, "diagonal()": solution.diagonal()}
        try:
            return found | {"holdout": solution.holdout(leave_one_out(problem.n))}
        except UNSOLVABLE:
            return found

    start = results()
    for cause in ("epsilon", "y"):
        tiny, small = results(**{cause: _TINY}), results(**{cause: _SMALL})
        for what, before in start.items():
            _require_double(before, what)
            if distance(small[what], before) > 1e-3 or distance(tiny[what], before) > 1e-3:
                continue  # it chose other rows or directions
            moved = np.abs(due := (small[what] - before) * (_TINY / _SMALL)).max()
            gap = np.abs(tiny[what] - before - due).max()
            if gap > 0.05 * moved + 1e-13 * np.abs(before).max():
                return (
                    f"A relative change of {_TINY:g} in {cause} should move {what} by "
                    f"{moved:.2g}, and the move is off by {gap:.2g}."
                )
    return None


def _require_double(values: Array, what: str) -> None:
    kind = np.asarray(values).dtype
    require(np.can_cast(np.float64, kind), _DOUBLE, f"{what} gives {kind}. {_KEEP_DOUBLE}")
