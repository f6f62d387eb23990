"""The contracts of a regularizer and of an inverse strategy, and of the solutions they give."""

from dataclasses import replace
from functools import partial

import numpy as np

from rbftune._base import Array, SettingsError, UnsolvableError, UnsupportedError
from rbftune._core import Fold, Nodes, Solution, System, Trend
from rbftune._covariances.stretched import Stretched
from rbftune.inverses import Inverse
from rbftune.kernels import Gaussian
from rbftune.regularizers import NoRegularizer, Regularizer, Tikhonov
from rbftune.testing._problems import Problem, problems, reduced, refit_errors, true_inverse
from rbftune.testing._rules import BrokenRuleError, example, for_all, require, require_close

_SOLVES = "solves well-conditioned systems"
_EXACT = "is exact where it says so"
_HOLDOUT = "holdout agrees with refits"
_CONSISTENT = "a solution's methods agree"
_REPEATABLE = "gives the same answer twice"
_PINV = "pinv gives a pseudo-inverse"
_MOST_ROWS = 1200


def check_regularizer(regularizer: Regularizer) -> None:
    fixed = [Problem(12, 2, degree, 2, True) for degree in (-1, 0, 1)]
    for_all(problems(), partial(_check_solve, regularizer), 20, also=fixed)
    with example("a random 12 × 5 matrix"):
        _check_pinv(regularizer)
    for epsilon in (0.3, 0.02):
        with example(f"60 points in 2 dimensions, gaussian with epsilon={epsilon}, noisy values"):
            _check_ill_conditioned(regularizer, epsilon)


def _check_solve(regularizer: Regularizer, problem: Problem) -> None:
    system = regularizer.prepare(problem.system())
    require(isinstance(system, System), _SOLVES, "prepare must return a System.")
    require(system.ridge >= 0, _SOLVES, f"prepare shifts by {system.ridge:g}, which is below zero.")
    try:
        solution = regularizer.solve(system)
    except UnsolvableError as error:
        # One that keeps only a few centres may have too few for a tail.
        require(problem.degree > 0, _SOLVES, f"It raised UnsolvableError: {error}")
        return
    M = _matrix_of(solution, problem)
    again = regularizer.solve(regularizer.prepare(problem.system()))
    require_close(again.coefficients, solution.coefficients, 1e-9, _REPEATABLE, "A second solve")
    if not regularizer.needs_values:
        blind = problem.system()
        blind.y[:] = blind.y[::-1] ** 2
        other = regularizer.solve(regularizer.prepare(blind)).apply(np.eye(problem.n))
        require_close(other, M, 1e-6, "sets needs_values if it looks at y", "M for another y")

    expected, tolerance = true_inverse(system)
    if np.abs(M - expected).max() <= tolerance * np.abs(expected).max():
        _check_exact(solution, problem, _SOLVES)
    elif not solution.caveats():
        # Short of the inverse, only a fit on fewer directions needs no warning: M A M = M.
        drift = np.abs(M @ system.matrix() @ M - M).max()
        require(
            drift <= tolerance * np.abs(M).max() and (M.any() or problem.degree >= 0),
            _SOLVES,
            f"M is off the prepared system's inverse by {np.abs(M - expected).max():.3g}, and is "
            "no exact fit on fewer directions either. Shift in prepare, or warn in caveats.",
        )


def _check_pinv(regularizer: Regularizer) -> None:
    generator = np.random.default_rng(0)
    A, y = generator.standard_normal((12, 5)), generator.standard_normal((12, 1))
    left, right = regularizer.pinv(A.copy(), y)
    require(len(left) == 5 and len(right) == 12, _PINV, "L needs 5 rows here, and R 12.")
    # It may drop or damp directions, and must amplify none.
    fit = A @ left @ right.T
    require_close(fit, fit.T, 1e-8, _PINV, "A A⁺, against its transpose,")
    shares = np.linalg.eigvalsh(fit)
    is_projector = np.abs(shares - shares.round()).max() < 1e-6 and round(shares[-1]) == 1
    damps = np.ptp(shares[-5:]) > 1e-9 and 0 < shares[-1] < 1
    detail = f"A A⁺ has the eigenvalues {shares[-5:].round(6)}."
    require(shares[0] > -1e-8 and (is_projector or damps), _PINV, detail)


def _check_ill_conditioned(regularizer: Regularizer, epsilon: float) -> None:
    """It may refuse. If it answers, its fast errors must be of the size of real ones."""
    points = Problem(60, 2).points
    y = np.sin(points[:, :1] / 2) + np.random.default_rng(0).normal(0, 0.01, (60, 1))
    nodes = Nodes(points - points.mean(axis=0), y, np.ones(60), Trend(-1, 2))
    system = regularizer.prepare(System(nodes, Stretched(Gaussian(), epsilon)))
    folds = [Fold(np.arange(start, 60, 20)) for start in range(20)]
    try:
        solution, real = regularizer.solve(system), []
        detail = "The coefficients are not finite. Raise UnsolvableError."
        require(np.isfinite(solution.coefficients).all(), "refuses what it cannot solve", detail)
        fast = solution.holdout(folds)
        for fold in folds:
            kept = np.delete(np.arange(60), fold.omit)
            c = regularizer.solve(system.subset(kept)).coefficients
            real.append(y[fold.test] - system.block(fold.test, kept) @ c)
    except (UnsolvableError, np.linalg.LinAlgError):
        return
    if np.abs(solution.coefficients).max() < 1e11:  # beyond it, both are mostly rounding
        ratio = np.median(np.abs(fast)) / np.median(np.abs(real))
        require(
            0.2 < ratio < 5 or solution.caveats(),
            _HOLDOUT,
            f"Its errors are {ratio:.3g} times those of refits. The default holdout needs a true "
            "inverse: override it where directions are dropped, or warn in caveats.",
        )


def check_inverse(inverse: Inverse) -> None:
    least = _least_size(inverse)
    # An approximation is often exact on easy problems, or up to a size among its settings.
    counts = [value for _, value in inverse if type(value) is int and value < _MOST_ROWS]
    large = min(_MOST_ROWS, 2 * max([150, least, *counts]))
    hard = [Problem(large, 2), Problem(max(least, 40), 2, 0, epsilon=0.05)] * inverse.is_exact
    fixed = [Problem(least + 4, 2, degree, 2, True) for degree in (-1, 0, 1)]
    count = 15 if least < 100 else 2
    for_all(problems(least), partial(_check_inverse_on, inverse), count, also=fixed + hard)


def _least_size(inverse: Inverse) -> int:
    for n in (8, 16, 32, 64, 128, 256, 512, _MOST_ROWS):
        with example(problem := Problem(n, 2)):
            try:
                inverse.check_problem(problem.system(), 3)
            except SettingsError as error:
                reason = error
            else:
                return n
    raise BrokenRuleError("accepts some small problem", f"{reason} Check it with smaller settings.")


def _check_inverse_on(inverse: Inverse, problem: Problem) -> None:
    regularizer = Tikhonov(lam=0.1) if problem.weighted else NoRegularizer()
    nodes = problem.nodes()
    system = regularizer.prepare(System(nodes, problem.covariance))
    try:
        inverse.check_problem(system, 3)
    except SettingsError:
        return
    solutions = list(inverse.solve(system, regularizer))
    require(solutions, "gives a solution", "solve returned none.")
    again = inverse.solve(regularizer.prepare(problem.system()), regularizer)
    for solution, other in zip(solutions, again, strict=True):
        M = _matrix_of(solution, problem)
        require(M.any(), "gives a solution", "M is zero.")
        require_close(
            other.coefficients, solution.coefficients, 1e-9, _REPEATABLE, "A second solve"
        )
        if inverse.is_exact:
            expected, tolerance = true_inverse(system)
            require_close(M, expected, tolerance, _EXACT, "M, against the true inverse,")
            _check_exact(solution, problem, _EXACT)
    # What it cached for one candidate must not leak into the next.
    narrower = replace(problem, epsilon=problem.epsilon * 2)
    later, fresh = map(regularizer.prepare, (System(nodes, narrower.covariance), narrower.system()))
    found, wanted = (next(iter(inverse.solve(s, regularizer))).coefficients for s in (later, fresh))
    require_close(
        found, wanted, 1e-6, "caches only what candidates share", "The next candidate's c"
    )


def _matrix_of(solution: Solution, problem: Problem) -> Array:
    """M, once the solution's methods are found to agree on it."""
    require(isinstance(solution, Solution), "gives a solution", f"It gave {solution!r}.")
    system, n = solution.system, problem.n
    M = np.asarray(solution.apply(np.eye(n)))
    detail = f"apply(identity) must be a finite {n} × {n} matrix."
    require(M.shape == (n, n) and np.isfinite(M).all(), _CONSISTENT, detail)
    original = problem.system()
    arrays = ((each.y, each.noise, each.points) for each in (system, original))
    same = map(np.array_equal, *arrays)
    require(all(same), "leaves its input unchanged", "An array of the system was written to.")
    require(
        np.abs(np.hstack([M @ system.tail, M.T @ system.tail])).max(initial=0)
        <= 1e-5 * np.abs(M).max(),
        "sends polynomials to zero",
        "M @ system.tail or system.tail.T @ M is not zero. See System.project.",
    )
    rows = np.array([[3, 0], [1, n - 1]])
    require_close(
        solution.coefficients, M @ system.y, 1e-4, _CONSISTENT, "coefficients, against M y,"
    )
    require_close(solution.diagonal(), M.diagonal(), 1e-5, _CONSISTENT, "diagonal()")
    try:
        blocks = solution.blocks(rows)
    except UnsolvableError:  # its rank is too low for such folds
        return M
    gap = np.abs(blocks - M[rows[:, :, None], rows[:, None, :]]).max()
    require(
        gap <= 1e-5 * np.abs(M).max(), _CONSISTENT, f"blocks({rows.tolist()}) is off by {gap:.3g}."
    )
    return M


def _check_exact(solution: Solution, problem: Problem, rule: str) -> None:
    system = solution.system
    tolerance, expected = 10 * true_inverse(system)[1], refit_errors(system, problem.folds)
    what = f"holdout({list(problem.folds)})"
    require_close(solution.holdout(problem.folds), expected, tolerance, _HOLDOUT, what)
    try:
        found = solution.log_determinant()
    except UnsupportedError:
        return
    wanted = np.linalg.slogdet(reduced(system)[1])[1]
    detail = f"log_determinant() is {found:.8g}, not {wanted:.8g}."
    require(abs(found - wanted) <= tolerance * len(system), rule, detail)
