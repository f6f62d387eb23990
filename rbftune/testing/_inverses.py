"""The contract of an inverse strategy, and what `is_exact` adds to it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rbftune._base import Array, SettingsError, UnsolvableError
from rbftune._core import Fold, Solution, System
from rbftune.inverses import Inverse
from rbftune.regularizers import QR, Greedy, Regularizer
from rbftune.testing._approximations import check_approximation
from rbftune.testing._attempts import REFUSALS, RIDGE, accepts, attempt, solve
from rbftune.testing._problems import Problem, problems, rows_beyond, true_inverse
from rbftune.testing._refits import check_ladder
from rbftune.testing._rules import BrokenRuleError, example, for_all, require, require_close
from rbftune.testing._solutions import (
    GIVES,
    check_exact,
    check_precision,
    check_repeatable,
    matrix_of,
)

_EXACT = "is exact where it says so"
_FOLLOWS = "an exact inverse follows the regularizer"
_MOST_ROWS = 1200


def check_inverse(inverse: Inverse) -> None:
    least = _least_size(inverse)
    beyond = max(least, rows_beyond(inverse, _MOST_ROWS))
    fixed = [Problem(least + 4, 2, degree, 2, True) for degree in (-1, 0, 1)]
    if inverse.is_exact:  # an approximation is often exact on small or easy problems
        fixed += [Problem(max(300, beyond), 2), Problem(max(least, 40), 2, 0, epsilon=0.05)]
    drawn, count = problems(least).map(_smoothed), 15 if least < 100 else 2
    for_all(drawn, partial(_check_on, inverse), count, also=map(_smoothed, fixed))
    if inverse.is_exact:
        with example(problem := Problem(least + 4, 2, ridge=RIDGE)):
            check_precision(lambda system: solve(inverse, system)[0], problem)
        problem = Problem(least + 12, 2, epsilon=0.5)
        for regularizer in (QR(tol=0.3), Greedy(max_centers=5), _Spy()):
            with example(f"{regularizer!r} on {problem.n} points, matern_c0 with epsilon=0.5"):
                _check_follows(inverse, regularizer, problem)
        check_ladder(partial(_first_solution, inverse))
    else:
        check_approximation(inverse, least, beyond)


def _first_solution(inverse: Inverse, system: System) -> Solution:
    if not (solutions := attempt(inverse, system)):
        raise UnsolvableError("it refuses this system")
    return solutions[0]


def _smoothed(problem: Problem) -> Problem:
    """Unequal noise means nothing without a ridge."""
    return replace(problem, ridge=RIDGE * problem.weighted)


def _least_size(inverse: Inverse) -> int:
    """The fewest rows that it accepts, from 8 up. A sketch of fixed size has full rank there."""
    low = 8
    for high in (8, 16, 32, 64, 128, 256, 512, _MOST_ROWS):
        with example(problem := Problem(high, 2, ridge=RIDGE)):
            try:
                inverse.check_problem(problem.system(), 3)
            except SettingsError as error:
                reason, low = error, high
                continue
            systems = (replace(problem, n=n).system for n in range(low, high))
            return low + bisect_left([*systems], True, key=lambda make: accepts(inverse, make()))
    raise BrokenRuleError("accepts some small problem", f"{reason} Check it with smaller settings.")


def _check_on(inverse: Inverse, problem: Problem) -> None:
    nodes = problem.nodes()
    system = System(nodes, problem.covariance, problem.ridge)
    if not accepts(inverse, system):
        return
    # An approximation may need a ridge, or be unable to take a tail.
    may_refuse = not inverse.is_exact and (problem.degree >= 0 or not problem.ridge)
    if not (solutions := (attempt if may_refuse else solve)(inverse, system)):
        return
    for solution, again in zip(solutions, solve(inverse, problem.system()), strict=True):
        M = matrix_of(solution, problem)
        require(M.any(), GIVES, "M is zero. Refuse too few rows in check_problem.")
        check_repeatable(solution, again)
        if inverse.is_exact:
            expected, tolerance = true_inverse(system)
            advice = "Invert the system as it is given, ridge included, or set is_exact = False."
            require_close(M, expected, tolerance, _EXACT, "M, against the true inverse,", advice)
            check_exact(solution, problem, _EXACT)
    for other in (replace(problem, epsilon=2 * problem.epsilon), replace(problem, ridge=3 * RIDGE)):
        later = attempt(inverse, System(nodes, other.covariance, other.ridge))
        if later and (fresh := attempt(inverse, other.system())):
            require_close(
                later[0].coefficients,
                fresh[0].coefficients,
                1e-6,
                "caches only what candidates share",
                "The next candidate's c",
                "Keep whatever depends on ε, λ or the kernel out of System.cached.",
            )


class _Marked(Solution):
    """A solution that no factorisation of the system would give."""

    def apply(self, B: Array) -> Array:
        return B / 2

    def holdout(self, folds: Sequence[Fold]) -> Array:
        return 2 * super().holdout(folds)

    def caveats(self) -> Sequence[str]:
        return ("This is the regularizer's own solution.",)


class _Spy(Regularizer):
    """Stands for a plugin, which an inverse cannot know by name or imitate."""

    name = "spy"

    def solve(self, system: System) -> Solution:
        return _Marked(system)


def _check_follows(inverse: Inverse, regularizer: Regularizer, problem: Problem) -> None:
    """The model comes from an exact inverse, so it must not swap the user's fit for its own."""
    own, system = regularizer.solve(problem.system()), problem.system()
    try:
        inverse.check_problem(system, 3)
        solutions = list(inverse.solve(system, regularizer))
    except REFUSALS:
        return
    advice = (
        "It solves in its own way, whatever the regularizer. Return regularizer.solve(system), or "
        "raise SettingsError, unless regularizer.only_shifts."
    )
    require(solutions, GIVES, f"solve returned none. {advice}")
    for solution in solutions:
        for what, found, expected in (
            ("M", matrix_of(solution, problem), own.apply(np.eye(problem.n))),
            ("holdout", solution.holdout(problem.folds), own.holdout(problem.folds)),
        ):
            what += ", against the regularizer's,"
            require_close(found, expected, 1e-6, _FOLLOWS, what, advice)
        detail = f"The regularizer's caveats are lost. {advice}"
        require({*own.caveats()} <= {*solution.caveats()}, _FOLLOWS, detail)
