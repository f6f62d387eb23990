"""Vecchia's approximation (1988): K⁻¹ is nearly sparse, since neighbours predict a value.

Order the points. For each, take its m nearest earlier points and then itself, and factor that
small block of A as L Lᵀ. The last row of L⁻¹ is the point's row of a sparse U, and Uᵀ U stands in
for A⁻¹ in ERA (`_core/era.py`). The time is O(nm³), and the memory O(nm).
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rbftune.inverses._base import Inverse
from rbftune.inverses._neighbours import Neighbours, find_neighbours
from rbftune.inverses._sparse import SparseSolution
from rbftune.kernels import Kernel
from rbftune.parts import (
    SINGULAR,
    Array,
    Count,
    Solution,
    System,
    UnsolvableError,
    UnsupportedError,
    chunks,
    linalg,
    require_doubles,
)
from rbftune.regularizers import Regularizer

_ENTRIES = 2**17  # of U, found at once
_WORKING_COPIES = 6  # n × m arrays alive at the peak


class Vecchia(Inverse):
    """Score candidates on a sparse factor of K⁻¹, in time and memory that grow as n.

    Its scores estimate the exact ones: closely for Matérn and Wendland kernels on real data, and
    poorly for very smooth kernels on data without noise.

    Attributes:
        neighbors: How many points predict each value. With n − 1 it is exact.
    """

    name = "vecchia"
    is_sparse = True
    neighbors: Count = 30

    def solve(self, system: System, regularizer: Regularizer) -> Iterable[Solution]:
        self._require_served(system.is_definite, regularizer)
        ties = np.column_stack([system.noise, system.y])
        find = partial(find_neighbours, ties=ties, count=min(self.neighbors, len(system) - 1))
        key = "neighbours", self.neighbors
        near, shared = system.cached_by_shape(key, lambda points: (find(points), dict[int, Any]()))
        factor = Factor(system, near)
        return [SparseSolution(system, factor.U, factor.pivots, factor.pull_back, shared)]

    def check_parts(self, kernel: Kernel, regularizer: Regularizer) -> None:
        self._require_served(kernel.min_degree < 0, regularizer)

    def matrix_entries(self, n: int) -> int:
        return n * min(n, 10 * self.neighbors)  # those of the gradient, Uᵀ W

    def check_problem(self, system: System, largest_fold: int) -> None:
        self._require_served(system.is_definite)
        n, m = len(system), min(self.neighbors + 1, len(system))
        purpose = f"A sparse inverse with {m - 1:,} neighbors on {n:,} points"
        require_doubles(_WORKING_COPIES * n * m, purpose, "Lower neighbors, or use fewer points.")

    def _require_served(self, definite: bool, regularizer: Regularizer | None = None) -> None:
        if not definite:
            raise UnsupportedError(
                f"The inverse {self.name!r} factors small blocks of the kernel matrix, and those "
                "of a kernel that needs a tail are not positive definite. Choose another, such as "
                '"matern_c2" (which may have a tail), or use inverse="exact".'
            )
        if regularizer is not None and not regularizer.only_shifts:
            raise UnsupportedError(
                f"The inverse {self.name!r} keeps every centre and factors its own blocks, so it "
                f'cannot follow the regularizer {regularizer.name!r}. Use "tikhonov" or "none", '
                'or inverse="exact".'
            )


class Factor:
    """U, whose rows are in the order of `near` and whose columns are the system's rows."""

    def __init__(self, system: System, near: Neighbours) -> None:
        self._system, self._near, entries = system, near, np.empty(len(near.rows))
        corner = np.asfortranarray(np.tril(system.block(near.first, near.first)))
        if (L := linalg.cholesky(corner)) is None:
            raise UnsolvableError(SINGULAR)
        self._first, (first, self._later) = linalg.invert_triangle(L), near.split(entries)
        first[:] = self._first[np.tril_indices(near.width)]
        for some in chunks(len(self._later), _ENTRIES // near.width):
            last = np.zeros_like(self._later[some])
            last[:, -1] = 1
            solved = system.solve_blocks(near.later[some], last)
            self._later[some] = solved / np.sqrt(solved[:, -1:])
        self.pivots = np.concatenate([self._first.diagonal(), self._later[:, -1]])
        if not np.isfinite(self.pivots).all():
            raise UnsolvableError(SINGULAR)
        self.U = self._sparse(entries)

    def pull_back(self, left: Array, right: Array, by_pivot: Array) -> Any:
        """A sparse ∂loss/∂A, given ∂loss/∂U = left rightᵀ and a further slope in each pivot.

        A row u of U, from the block B, moves by du = −B⁻¹ dB u + u (uᵀ dB u)/2. So the gradient
        is Uᵀ W, for a W with entries where U has them.
        """
        near, T, m = self._near, self._first, self._near.width
        first, later = near.split(W := np.empty(len(near.rows)))
        half = np.tril((np.tril(left[:m] @ right[near.first].T) + np.diag(by_pivot[:m])) @ T.T)
        first[:] = ((np.diag(half.diagonal() / 2) - half) @ T)[np.tril_indices(m)]
        for some in chunks(len(later), _ENTRIES // m):  # kept factors would take O(nm²) memory
            u, own = self._later[some], right.take(near.later[some], axis=0)
            slope = np.einsum("bk,bik->bi", left[m:][some], own)
            slope[:, -1] += by_pivot[m:][some]
            along = np.einsum("bi,bi->b", slope, u)[:, None]
            later[some] = u * along / 2 - self._system.solve_blocks(near.later[some], slope)
        return self.U.T.tocsr() @ self._sparse(W)

    def _sparse(self, entries: Array) -> Any:
        n, (rows, width) = len(self._system), self._near
        starts = np.minimum(np.arange(n + 1), width).cumsum().astype(rows.dtype)
        return csr_array((entries, rows, starts), (n, n))
