"""Factors that map any values to a fit, and the store that keeps them."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from rbftune._base import Array, linalg
from rbftune._core import Covariance, Nodes, System
from rbftune._core.cholesky import factorise, require_summable
from rbftune._core.solution import apply_transposed
from rbftune._core.system import detrend
from rbftune.regularizers._base import Regularizer, only_shifts

T = TypeVar("T")

MOST_HELD = 32_000_000  # doubles in factors that grow with the rows: 256 MB


class Held:
    """The first to come are kept. In a sweep, the most recent would be gone when wanted again."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._size = 0.0

    def get(self, key: Hashable, make: Callable[[], T], size: float = 0.0) -> T:
        if key in self._kept:
            return self._kept[key]
        made = make()
        if self._size + size <= MOST_HELD:
            self._kept[key], self._size = made, self._size + size
        return made


class Solver:
    """One dense system. Only a regularizer that `needs_values` looks at the nodes' own y."""

    def __init__(
        self, nodes: Nodes, covariance: Covariance, ridge: float, regularizer: Regularizer
    ) -> None:
        nodes = replace(nodes, memo={})
        self._system = system = System(nodes, covariance, ridge)
        self._tail, self._is_exact = nodes.tail, only_shifts(regularizer)
        self._apply: Callable[[Array], Array]
        with linalg.solving(len(nodes)):
            if self._is_exact:
                factor, self._AQ, _ = factorise(system)
                self._apply = self._transposed = partial(_divide, system, factor)
            else:
                solution = regularizer.solve(system)
                self._apply, self._transposed = solution.apply, partial(apply_transposed, solution)
                self._AQ = system.matmul(system.tail) if system.tail.size else system.tail
        nodes.memo.clear()

    def solve(self, y: Array) -> tuple[Array, Array]:
        """The coefficients and the polynomial."""
        c = self._apply(rest := detrend(self._system, y))
        if self._is_exact:
            require_summable(self._system, c, rest)
        return c, self._tail.change @ (self._tail.basis.T @ y - self._AQ.T @ c)

    def weights(self, kernels: Array, monomials: Array) -> Array:
        """The transpose of `solve`: from an operator's values on the basis to its factors of y."""
        p, project = (monomials @ self._tail.change).T, self._system.project
        rest = kernels.T - self._AQ @ p
        found = project(self._transposed(project(rest) if self._is_exact else rest))
        return (found + self._tail.basis @ p).T


def _divide(system: System, factor: Array, B: Array) -> Array:
    """For a B that has no polynomial part."""
    return system.project(linalg.cholesky_solve(factor, B))
