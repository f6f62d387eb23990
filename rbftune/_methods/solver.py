"""Factors that map any values to a fit, and the store that keeps them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from rbftune._base import Array, UnsolvableError, linalg
from rbftune._core import Covariance, Nodes, System, leave_one_out
from rbftune._core.cholesky import require_summable
from rbftune._core.exact import factorise_alike, solve_exactly
from rbftune._core.solution import Solution
from rbftune._core.system import detrend
from rbftune._methods.candidate import Candidate
from rbftune.regularizers import Regularizer

T = TypeVar("T")

MOST_CACHED = 32_000_000  # doubles in factors that grow with the rows: 256 MB
MOST_ROWS_KEPT = 2500  # a larger fit drops its factors, so that it costs no more memory


class FactorCache:
    """The first to come are kept. In a sweep, the most recent would be gone when wanted again."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._size = 0.0

    def get(self, key: Hashable, make: Callable[[], T], size: float = 0.0) -> T:
        if key in self._kept:
            return self._kept[key]
        return self.keep(key, make(), size)

    def keep(self, key: Hashable, made: T, size: float = 0.0) -> T:
        if self._size + size <= MOST_CACHED:
            self._kept[key], self._size = made, self._size + size
        return made

    def peek(self, key: Hashable) -> Any:
        return self._kept.get(key)


class Solver:
    """One dense system, from its Cholesky factors or from a regularizer's own solution."""

    def __init__(
        self, nodes: Nodes, system: System, solved: tuple[Array, Array, float] | Solution
    ) -> None:
        self.tail, self._project = nodes.tail, system.project
        self._is_exact = isinstance(solved, tuple)
        self.diagonal: Array | None = None  # of M, if a fit found it
        self.apply: Callable[[Array], Array]  # M, up to a polynomial in its argument and result
        self._transposed: Callable[[Array], Array]
        if isinstance(solved, tuple):
            self.apply = self._transposed = partial(linalg.packed_solve, linalg.pack(solved[0]))
            self.AQ = solved[1]
        else:
            self.apply, self._transposed = solved.apply, solved.apply_transposed
            self.AQ = system.matmul(system.tail) if system.tail.size else system.tail
        # Other regularizers judge their own solutions, and drop centres that must stay at zero.
        self.size = system.scale * len(nodes) ** 0.5 * self._is_exact

    @classmethod
    def of(
        cls, nodes: Nodes, covariance: Covariance, ridge: float, regularizer: Regularizer
    ) -> "Solver":
        """Only a regularizer that `needs_values` looks at the nodes' own y."""
        nodes = replace(nodes, memo={})
        system, made = System(nodes, covariance, ridge), list[Any]()

        def factor(own: System) -> Solution:
            solver = cls(nodes, own, factorise_alike(own))
            made.append((solution := _Factored(own, solver.apply), solver))
            return solution

        system.solver = factor if regularizer.only_shifts else None
        with linalg.solving(len(nodes)):
            own = _solver_of(regularizer.solve(system), made, nodes)
        nodes.memo.clear()
        return own

    def weights(self, kernels: Array, monomials: Array) -> Array:
        """From an operator's values on the basis to its factors of y."""
        p = (monomials @ self.tail.change).T
        rest = kernels.T - self.AQ @ p
        found = self._project(self._transposed(self._project(rest) if self._is_exact else rest))
        return (found + self.tail.basis @ p).T


class _Factored(Solution):
    """Half the work of a `CholeskySolution`, which also inverts its factor."""

    def __init__(self, system: System, divide: Callable[[Array], Array]) -> None:
        super().__init__(system)
        self._divide = divide

    def apply(self, B: Array) -> Array:
        return self.system.project(self._divide(self.system.project(B)))


def solve_and_keep(candidate: Candidate, nodes: Nodes, rows: int) -> tuple[Solution, Solver | None]:
    """`candidate.solve`, and its factors if they are worth keeping in a fit of so many `rows`."""
    if rows > MOST_ROWS_KEPT or candidate.regularizer.needs_values or nodes.slopes:
        return candidate.solve(nodes), None
    made: list[tuple[Solution, Solver]] = []

    def factor(system: System) -> Solution:
        kept: list[Solver] = []
        solution = solve_exactly(system, keep=lambda own: kept.append(Solver(nodes, system, own)))
        kept[0].diagonal = solution.diagonal()
        made.append((solution, kept[0]))
        return solution

    solution = replace(candidate, solver=factor).solve(nodes)
    return solution, _solver_of(solution, made, nodes)


def _solver_of(solution: Solution, made: list[tuple[Solution, Solver]], nodes: Nodes) -> Solver:
    """That of the factors, unless a part made another solution out of them."""
    kept = [solver for own, solver in made if own is solution]
    made.clear()  # a solver's system refers to this list, which would keep the solutions alive
    return kept[0] if kept else Solver(nodes, solution.system, solution)


def inverse_diagonal(
    nodes: Nodes, covariance: Covariance, ridge: float, solver: Solver | None
) -> Array:
    """A coefficient over this is its row's leave-one-out error."""
    if (solver or nodes).tail.weak_folds(leave_one_out(len(nodes))).size:
        raise UnsolvableError("a row that is left out takes part of the tail with it")
    if solver is not None and solver.diagonal is not None:
        return solver.diagonal
    with linalg.solving(len(nodes)):
        return solve_exactly(System(replace(nodes, memo={}), covariance, ridge), False).diagonal()


class Stack:
    """Solvers with their tails padded to one size, since many small products cost most in calls."""

    def __init__(self, solvers: Sequence[Solver]) -> None:
        self._solvers, self._sizes = solvers, np.array([[own.size] for own in solvers])
        lengths, terms = np.array([len(own.AQ) for own in solvers]), len(solvers[0].tail.change)
        self._used = np.arange(lengths.max()) < lengths[:, None]
        self._Q, self._AQ = np.zeros((2, *self._used.shape, terms))
        self._change = np.zeros((len(solvers), terms, terms))
        for k, own in enumerate(solvers):
            n, q = own.AQ.shape
            self._Q[k, :n, :q], self._AQ[k, :n, :q] = own.tail.basis, own.AQ
            self._change[k, :, :q] = own.tail.change

    def solve(self, values: Array) -> tuple[Array, Array]:
        """The coefficients for one solver's values after another's, and each one's polynomial."""
        y, c = np.zeros((2, *self._used.shape, values.shape[1]))
        y[self._used], across = values, self._Q.swapaxes(1, 2)
        rest = detrend(self._Q, y)
        for k, own in enumerate(self._solvers):
            c[k, : len(own.AQ)] = own.apply(rest[k, : len(own.AQ)])
        if self._sizes.any():
            c -= self._Q @ (across @ c)
            require_summable(self._sizes, c, rest)
        return c[self._used], self._change @ (across @ y - self._AQ.swapaxes(1, 2) @ c)
