"""What sound approximations of A⁻¹ share, however rough they are.

A *sketch* has an M of low rank, as SERA does. Others, such as sparse ones, have full rank. The
eigenvalues of M A, called *gains* here, are all 1 for the true inverse.
"""

from dataclasses import replace

import numpy as np

from rbftune._base import Array
from rbftune._core import System
from rbftune._covariances.stretched import Stretched
from rbftune.inverses import Inverse
from rbftune.kernels import MaternC2
from rbftune.testing._attempts import RIDGE, accepts, attempt, solve
from rbftune.testing._problems import Problem, reduced, true_inverse
from rbftune.testing._rules import distance, example, require, require_close
from rbftune.testing._solutions import check_holdout, check_precision, matrix_of

_KERNEL = "depends on the kernel matrix"
_RIDGE = "depends on the ridge"
_SCALE = "has the scale of the inverse"
_INVERTS = "inverts what it keeps"
_FULL_RANK = "a sketch of full rank is exact"
_READ_A = "Read A = K + ridge·diag(noise) through System.matmul, block or matrix."
_FACTORS = "Look for a factor that is swapped, transposed or scaled, or made from another matrix."


def check_approximation(inverse: Inverse, least: int, beyond: int) -> None:
    """`least` is the fewest rows that it accepts, and `beyond` is more than its settings count."""
    problem, M = _inexact_problem(inverse, least, beyond)
    with example(problem):
        _check_inputs_matter(inverse, problem, M)
        check_precision(lambda system: solve(inverse, system)[0], problem)
    for degree in (-1, 0, 1):
        with example(case := Problem(least + 8, 2, degree, 2, True, ridge=RIDGE)):
            for solution in attempt(inverse, system := case.system()):
                _check_unsymmetric(matrix_of(solution, case), system, 1e-3)
    for degree in (-1, 0):
        with example(smoothed := replace(problem, degree=degree, ridge=1e7)):
            _check_large_ridge(inverse, smoothed)
    with example(narrow := replace(problem, epsilon=30.0, ridge=1.0)):
        _check_narrow_kernel(inverse, narrow)
    with example(problem):
        _check_noise(inverse, problem, M)
    with example(wide := replace(problem, epsilon=problem.n**-0.5, ridge=1e7)):
        _check_sparse(inverse, wide)
    for case, tolerance in ((problem, 1e-3), (replace(problem, epsilon=0.05, ridge=1e-3), 0.05)):
        with example(case):
            for solution in attempt(inverse, system := case.system()):
                found = matrix_of(solution, case)
                _check_unsymmetric(found, system, tolerance)
                _check_symmetric(found, system.matrix(), tolerance)
    is_sketch = _rank(M) < problem.n
    for degree in (-1, 0, 1):
        with example(small := Problem(least, 2, degree, 2, True, ridge=RIDGE)):
            _check_full_rank(inverse, small, is_sketch)


def _inexact_problem(inverse: Inverse, least: int, beyond: int) -> tuple[Problem, Array]:
    """A problem so large that it has to approximate, if there is one, and its M there."""
    sizes = [least, *sorted({max(48, beyond), max(300, beyond)})]
    accepted = [n for n in sizes if accepts(inverse, Problem(n, 2, ridge=RIDGE).system())]
    for n in accepted[1:] or accepted:
        with example(problem := Problem(n, 2, ridge=RIDGE)):
            M = matrix_of(solve(inverse, system := problem.system())[0], problem)
        if distance(M, true_inverse(system)[0]) > 1e-9:
            break
    return problem, M


def _check_inputs_matter(inverse: Inverse, problem: Problem, M: Array) -> None:
    def matrix(system: System) -> Array:
        solutions = attempt(inverse, system)
        # A refusal compares as neither the same nor different.
        return solutions[0].apply(np.eye(problem.n)) if solutions else np.full_like(M, np.nan)

    def require_change(first: Array, second: Array, rule: str, what: str) -> None:
        detail = f"M is the same {what}, so a search would have nothing to go by. {_READ_A}"
        require(not distance(first, second) < 1e-12, rule, detail)

    require_change(matrix(replace(problem, epsilon=1.0).system()), M, _KERNEL, "for another ε")
    smoother = System(problem.nodes(), Stretched(MaternC2(), problem.epsilon), problem.ridge)
    require_change(matrix(smoother), M, _KERNEL, "for another kernel")
    low, high = (matrix(replace(problem, ridge=ridge).system()) for ridge in (1e-5, 1e-3))
    require_change(low, high, _RIDGE, "for λ = 1e-5 and 1e-3")


def _check_noise(inverse: Inverse, problem: Problem, M: Array) -> None:
    nodes = problem.nodes()
    noisier = System(replace(nodes, noise=4 * nodes.noise), problem.covariance, problem.ridge / 4)
    detail = f"Four times the noise at a quarter of λ is the same A, and M differs. {_READ_A}"
    for solution in attempt(inverse, noisier)[:1]:
        require(distance(solution.apply(np.eye(problem.n)), M) < 1e-3, _RIDGE, detail)


def _check_large_ridge(inverse: Inverse, problem: Problem) -> None:
    """A is nearly λI, which leaves nothing to approximate."""
    for solution in attempt(inverse, system := problem.system()):
        gains = _gains(solution.apply(np.eye(problem.n)), system.matrix())
        # Projecting the tail out afterwards may shrink one direction for each of its terms.
        worst = gains[np.abs(gains - 1).argsort()][: max(1, len(gains) - system.tail.shape[1])][-1]
        require(
            abs(worst - 1) < 5e-5,
            _SCALE,
            f"Where λ dwarfs K, each eigenvalue of M A must be 0 or 1, and one is {worst:.6g}. "
            f"{_FACTORS} The system already holds λ, so do not add it again.",
        )


def _check_narrow_kernel(inverse: Inverse, problem: Problem) -> None:
    """A is nearly I + I. The gain is 1 where M knows of K, and at most 2 where it has only λ."""
    for solution in attempt(inverse, system := problem.system()):
        gains = _gains(solution.apply(np.eye(problem.n)), system.matrix())
        require(
            abs(gains.min() - 1) < 1e-3 and gains.max() < 2 + 1e-3,
            _SCALE,
            f"Where K = I and λ = 1, the eigenvalues of M A that are not 0 must start at 1 and end "
            f"by 2, and they run from {gains.min():.6g} to {gains.max():.6g}. Look for a factor or "
            f"a sign on K, or a shift of its own. {_READ_A}",
        )


def _check_sparse(inverse: Inverse, problem: Problem) -> None:
    """A⁻¹ is nearly I/λ − K/λ². A sparse M keeps, tapers or drops each pair's entry of that."""
    for solution in attempt(inverse, system := problem.system()):
        M, pairs = solution.apply(np.eye(problem.n)), ~np.eye(problem.n, dtype=bool)
        shares = M[pairs] / true_inverse(system)[0][pairs]
        if _rank(M) < problem.n or np.mean(np.abs(shares) < 1e-3) < 0.05:
            continue
        worst = shares[np.abs(shares - 0.5).argmax()]
        require(
            -0.01 < worst < 1.01,
            "a sparse inverse keeps entries in place",
            "Where λ dwarfs K, each entry of M off the diagonal must lie between 0 and that of "
            f"A⁻¹, and one is {worst:.3g} times it. Look for rows left in another order, a "
            "missing transpose, or a sign.",
        )


def _check_unsymmetric(M: Array, system: System, tolerance: float) -> None:
    """An unsymmetric M is an exact fit in the directions that it keeps, unless it is sparse."""
    if distance(M.T, M) < 1e-4:
        return
    free, A = reduced(system)
    # Rows that are each solved on their own neighbours. A tail would hide the zeros.
    may_be_sparse = system.tail.size or not M.all()
    M = free.T @ M @ free
    if may_be_sparse and _rank(M) == len(M):
        return
    left, right = M @ A, A @ M
    twice = left @ M
    drift, factor = distance(twice, M), np.vdot(twice, M) / np.vdot(M, M)
    is_scaled = drift >= tolerance and distance(twice, factor * M) < 1e-6
    require(not is_scaled, _SCALE, f"M A M is {factor:.6g} times M. Divide M by that factor.")
    detail = f"M is unsymmetric, so M A M must be M, and it is {drift:.2%} off. {_FACTORS}"
    require(drift < tolerance, _INVERTS, detail)
    require(
        distance(left.T, left) > 1e-6 or distance(right.T, right) < 1e-3,
        "is not transposed",
        "M A is an orthogonal projector and A M is not, so M y is no least-squares fit of y, and "
        "Mᵀ y is. Swap the factors: LowRankSolution(system, left, right) is left @ right.T.",
    )


def _check_symmetric(M: Array, A: Array, tolerance: float) -> None:
    """A symmetric M errs on one side, or within bounds. A misplaced factor does neither."""
    if distance(M.T, M) >= 1e-4:
        return
    gains = _gains(M, A)
    span = f"The eigenvalues of M A run from {gains.min():.3g} to {gains.max():.3g}"
    if _rank(M) < len(M):
        # Galerkin and truncation keep a part of A⁻¹, and Nyström inverts a part of A.
        kept = np.linalg.pinv(M, 1e-9, hermitian=True)
        shares = np.linalg.eigvals(np.linalg.solve(A, kept)).real
        holds = min(gains.max(), shares.max()) < 1 + tolerance and gains.min() > 0
        detail = f"{span}: M is neither a part of A⁻¹ nor the inverse of a part of A."
    else:
        # Dropping correlations keeps their sum near n, and dropping variance only raises them.
        holds = np.abs(gains).max() < 2 * len(M) or gains.min() > 0.1
        detail = f"{span}, which leaving out correlations or variance does not explain."
    require(holds, _INVERTS, f"{detail} {_FACTORS}")


def _check_full_rank(inverse: Inverse, problem: Problem, is_sketch: bool) -> None:
    for solution in attempt(inverse, system := problem.system()):
        M, expected = matrix_of(solution, problem), true_inverse(system)[0]
        if is_sketch and _rank(M) == problem.n - system.tail.shape[1]:
            advice = f"It drops no direction here. {_FACTORS} Take the tail out of A as well."
            require_close(M, expected, 1e-3, _FULL_RANK, "M, against the true inverse,", advice)
        if distance(M, expected) < 1e-5:
            check_holdout(solution, problem, 1e-3)


def _rank(M: Array) -> int:
    sizes = np.linalg.svd(M, compute_uv=False)
    return int(np.sum(sizes > 1e-9 * sizes[0]))


def _gains(M: Array, A: Array) -> Array:
    """The real parts of the eigenvalues of M A, without the zeros of dropped directions."""
    values = np.linalg.eigvals(M @ A)
    return values[np.abs(values) >= 1e-9 * np.abs(values).max()].real
