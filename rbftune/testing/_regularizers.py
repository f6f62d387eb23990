"""The contract of a regularizer."""

from functools import partial

import numpy as np

from rbftune._base import UnsolvableError
from rbftune._core import CholeskySolution, Solution, System
from rbftune.regularizers import Regularizer
from rbftune.testing._problems import Problem, problems, rows_beyond, true_inverse
from rbftune.testing._refits import check_ladder, compare_with_refits
from rbftune.testing._rules import distance, example, for_all, require, require_close
from rbftune.testing._solutions import (
    SOLVES,
    check_exact,
    check_precision,
    check_repeatable,
    matrix_of,
)

_PINV = "pinv gives a pseudo-inverse"
_MOST_ROWS = 400


def check_regularizer(regularizer: Regularizer) -> None:
    fixed = [Problem(12, 2, degree, 2, True) for degree in (-1, 0, 1)]
    if (n := rows_beyond(regularizer, _MOST_ROWS)) > 12:
        fixed.append(Problem(n, 2))
    for_all(problems(), partial(_check_solve, regularizer), 20, also=fixed)
    with example("a random 12 × 5 matrix"):
        _check_pinv(regularizer)
    with example(problem := Problem(16, 2)):
        check_precision(lambda system: regularizer.solve(regularizer.prepare(system)), problem)
    check_ladder(regularizer.solve, regularizer.prepare)


def _check_solve(regularizer: Regularizer, problem: Problem) -> None:
    system = regularizer.prepare(problem.system())
    require(isinstance(system, System), SOLVES, "prepare must return a System.")
    detail = f"prepare shifts by {system.ridge:g}. Keep the shift at zero or above."
    require(system.ridge >= 0, SOLVES, detail)
    try:
        solution = regularizer.solve(system)
    except UnsolvableError as error:
        # One that keeps only a few centres may have too few for a tail.
        detail = f"It raised UnsolvableError: {error}. Keep that for singular systems."
        require(problem.degree > 0, SOLVES, detail)
        return
    M = matrix_of(solution, problem)
    check_repeatable(solution, regularizer.solve(regularizer.prepare(problem.system())))
    if not regularizer.needs_values:
        blind = problem.system()
        blind.y[:] = blind.y[::-1] ** 2
        other = regularizer.solve(regularizer.prepare(blind)).apply(np.eye(problem.n))
        rule, advice = "sets needs_values if it looks at y", "Set needs_values = True."
        require_close(other, M, 1e-6, rule, "M for another y", advice)

    expected, tolerance = true_inverse(system)
    if distance(M, expected) <= tolerance:
        check_exact(solution, problem, SOLVES)
    elif not solution.caveats():
        drift = np.abs(M @ system.matrix() @ M - M).max()
        fits_fewer = drift <= tolerance * np.abs(M).max()
        has_own_holdout = type(solution).holdout not in (Solution.holdout, CholeskySolution.holdout)
        require(
            (fits_fewer or has_own_holdout) and (M.any() or problem.degree >= 0),
            SOLVES,
            f"M is off the prepared system's inverse by {np.abs(M - expected).max():.3g}, and is "
            "no exact fit on fewer directions either. Look for a stray factor, and shift in "
            "prepare. If it damps or iterates on purpose, define holdout, or warn in caveats.",
        )
        if M.any():
            compare_with_refits(regularizer.solve, system, solution, problem.folds)


def _check_pinv(regularizer: Regularizer) -> None:
    generator = np.random.default_rng(0)
    A, y = generator.standard_normal((12, 5)), generator.standard_normal((12, 1))
    left, right = regularizer.pinv(A.copy(), y)
    advice = "Return (L, R) with A⁺ = L Rᵀ, and look for a swapped, scaled or float32 factor."
    detail = f"L needs 5 rows here, and R 12. {advice}"
    require(len(left) == 5 and len(right) == 12, _PINV, detail)
    # It may drop or damp directions, and must amplify none.
    fit = A @ left @ right.T
    require_close(fit, fit.T, 1e-8, _PINV, "A A⁺, against its transpose,", advice)
    shares = np.linalg.eigvalsh(fit)
    is_projector = np.abs(shares - shares.round()).max() < 1e-6 and round(shares[-1]) == 1
    damps = np.ptp(shares[-5:]) > 1e-9 and 0 < shares[-1] < 1
    detail = f"A A⁺ has the eigenvalues {shares[-5:].round(6)}. {advice}"
    require(shares[0] > -1e-8 and (is_projector or damps), _PINV, detail)
