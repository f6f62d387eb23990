"""K + λ·diag(noise) for one candidate, computed piece by piece on demand."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import EPS, Array, Index, UnsolvableError, chunks, linalg, require_doubles
from rbftune._core.covariance import Covariance, stretch
from rbftune._core.nodes import Nodes
from rbftune._core.shapes import cached_by_shape

T = TypeVar("T")

_STACK = 2**19  # entries of the blocks that are factored together
_BAND = 256  # rows of K held at once by `matmul`


class System:
    """The matrix A = K + ridge·diag(noise) of one candidate, with its right-hand side.

    The core builds systems and parts read them. Treat every array as read-only, except those
    that `matrix`, `definite_matrix`, `block`, `blocks` and `matmul` return.

    Attributes:
        ridge: The λ added so far.
        solver: The exact solver that suits the caller best, if not Cholesky's. The default
            `Regularizer.solve` uses it.
    """

    def __init__(
        self,
        nodes: Nodes,
        covariance: Covariance,
        ridge: float = 0.0,
        solver: Callable[["System"], Any] | None = None,
    ) -> None:
        self._nodes, self._covariance, self.ridge, self.solver = nodes, covariance, ridge, solver

    def __len__(self) -> int:
        return len(self._nodes)

    @property
    def y(self) -> Array:
        """The values, always (n, m)."""
        return self._nodes.y

    @property
    def detrended(self) -> Array:
        """(I − Π) y, exactly zero for an output that the tail explains up to rounding."""
        return self.cached(detrend, lambda: detrend(self.tail, self.y))

    @cached_property
    def points(self) -> Array:
        """The centred points with ε applied, as `Kernel.matrix` takes them."""
        return stretch(self._nodes.positions, self._covariance.metric)

    @cached_property
    def _placed(self) -> Array:
        return self._covariance.place(self._nodes.points)

    @property
    def noise(self) -> Array:
        """Each row's relative noise variance: ones, unless `sigma` was given."""
        return self._nodes.noise

    @property
    def tail(self) -> Array:
        """An orthonormal basis Q (n, q) of the polynomials at the points. Π = Q Qᵀ."""
        return self._nodes.tail.basis

    @property
    def origin(self) -> tuple[Index, int]:
        """Which rows of the whole problem these are, and how many it has. Refits differ here."""
        return self._nodes.within or (np.arange(len(self)), len(self))

    @cached_property
    def scale(self) -> float:
        """The size of K's largest entries."""
        outermost = self._placed[[np.square(self.points).sum(axis=1).argmax()]]
        return float(np.abs(self._covariance.tile(outermost, self._placed)).max()) or 1.0

    @property
    def is_definite(self) -> bool:
        """Whether the kernel is positive definite without a tail, and so is every block of A."""
        return self._covariance.is_definite

    @property
    def is_large(self) -> bool:
        """Whether it is all or part of a problem for which the compiled loops are used."""
        return self._nodes.is_large

    def cached(self, key: Hashable, make: Callable[[], T]) -> T:
        """Compute something once for all candidates on these points, such as a random sketch."""
        return self._nodes.cached(key, make)

    def cached_by_shape(self, key: Hashable, make: Callable[[Array], T]) -> T:
        """Compute something from which points are near each other, such as their neighbours.

        `make` is given the points with a rounded shape of ε applied, and not its size. So all
        candidates with one ε share the result, and anisotropic ones share it with their like.
        """
        return cached_by_shape(self._nodes, self._covariance.metric, key, make)

    def project(self, B: Array) -> Array:
        """(I − Π) B: the columns of B without their polynomial part."""
        Q = self.tail
        return B - Q @ (Q.T @ B) if Q.size else B

    def shifted(self, lam: float) -> "System":
        """The system with `lam`·diag(noise) added."""
        return System(self._nodes, self._covariance, self.ridge + lam, self.solver)

    def subset(self, rows: ArrayLike) -> "System":
        """The system of some of the rows."""
        chosen = np.arange(len(self))[np.asarray(rows)]
        return System(self._nodes.for_refit(chosen), self._covariance, self.ridge)

    def block(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """`A[rows][:, columns]`."""
        i, j = (np.arange(len(self))[np.asarray(chosen)] for chosen in (rows, columns))
        block = self._covariance.matrix(self._placed[i], self._placed[j], large=self.is_large)
        if self.ridge:
            block = block + (i[:, None] == j) * (self.ridge * self.noise[j])
        return _finite(block)

    def blocks(self, rows: ArrayLike) -> Array:
        """A[v, v] for each line v of a (count, p) array of row numbers, none twice in a line."""
        lines = np.asarray(rows).T
        placed, (p, count) = self._placed.take(lines, axis=0), lines.shape
        stack = np.empty((p, p, count))  # so that a loop over the entries runs across the stack
        for j in range(p):
            gaps = (placed[j:] - placed[j]).reshape(-1, placed.shape[2])
            stack[j, j:] = values = _finite(self._covariance.across(gaps)).reshape(p - j, count)
            stack[j:, j] = values
        stack[range(p), range(p)] += self.ridge * self.noise[lines]
        return stack.transpose(2, 0, 1)

    def solve_blocks(self, rows: Index, b: Array) -> Array:
        """x with A[v, v] x = b for each line of `rows` and of b. NaN where it is not definite."""
        if self.is_large and self._covariance.compiles:
            from rbftune._loops.blocks import solve_blocks

            program = self._covariance.program(self._placed.shape[1])
            return solve_blocks(program, self._placed, self.ridge * self.noise, rows, b)
        x = np.array(b.T)
        for some in chunks(len(rows), _STACK // rows.shape[1] ** 2):
            R = linalg.cholesky_across(self.blocks(rows[some]).transpose(1, 2, 0))
            linalg.divide_across(R, linalg.divide_across(R, x[:, some], transpose=True))
        return x.T

    def matmul(self, B: Array) -> Array:
        """A @ B for an (n, s) matrix, from bands of one triangle of K, in O(ns) memory."""
        B, points = np.ascontiguousarray(B), self._placed
        product = B * (self.ridge * self.noise)[:, None]
        for start in range(0, len(self), _BAND):
            stop = start + _BAND
            band = self._covariance.matrix(points[:stop], points[start:stop], large=self.is_large)
            # Transposed, so that BLAS returns rows that are contiguous like those of `product`.
            product[:stop] += linalg.matmul(B[start:stop].T, band.T).T
            product[start:stop] += linalg.matmul(B[:start].T, band[:start]).T
        return _finite(product)

    def matrix(self) -> Array:
        """A, as a new dense array."""
        return _finite(linalg.mirror(self._triangle()))

    def definite_matrix(self) -> Array:
        """K′ = (I − Π) A (I − Π) + αΠ, which is positive definite for every valid kernel.

        Without a tail it is A. With one, α bounds the norm of A, so the polynomials hold the
        largest eigenvalues and are the first to be pivoted on.
        """
        full = self.matrix()
        if not self.tail.size:
            return full
        alpha = 2 * max(np.abs(column).sum() for column in full.T) or 1.0
        return linalg.mirror(deflate(full, self.tail, linalg.matmul(full, self.tail), alpha))

    def _triangle(self) -> Array:
        n = len(self)
        require_doubles(n * n, f"A dense matrix of {n:,} points")
        lower = self._covariance.triangle(self._nodes)
        if self.is_definite and lower[0, 0] > 0:
            self.scale = float(lower[0, 0])  # a positive definite kernel peaks on the diagonal
        if self.ridge:
            lower.T.ravel()[:: n + 1] += self.ridge * self.noise
        return lower


def lower_triangle(system: System) -> Array:
    """Half of `system.matrix()`, in Fortran order, for factorisations that need no more."""
    return system._triangle()  # noqa: SLF001 (`System` is public, and this layout is not)


def fill_upper(system: System, stack: Array) -> Array:
    """Write the upper triangle of K, without the ridge, into the corner of a stack of one."""
    own, placed = system._covariance, system._placed  # noqa: SLF001
    if own.compiles:
        own.fill(placed, placed, stack, upper=True)
    else:
        stack[0, : len(placed), : len(placed)] = own.triangle(system._nodes).T  # noqa: SLF001
    if own.is_definite and stack[0, 0, 0] > 0:
        system.scale = float(stack[0, 0, 0])
    return stack


def deflate(lower: Array, Q: Array, AQ: Array, alpha: float) -> Array:
    """Turn the lower triangle of A into that of K′, in place, by a low-rank update."""
    return linalg.add_cross(lower, Q, AQ - Q @ (Q.T @ AQ) / 2 - Q * (alpha / 2), -1.0)


def detrend(Q: Array, y: Array) -> Array:
    """As `System.detrended`. Takes stacks."""
    rest = y
    for _ in range(2 if Q.size else 0):  # twice, as y may sit on a large offset
        rest = rest - Q @ (Q.swapaxes(-1, -2) @ rest)
    left, size = (np.abs(each).max(axis=-2, keepdims=True) for each in (rest, y))
    return rest * (left > 16 * EPS * size)


def _finite(values: Array) -> Array:
    if not np.isfinite(values.sum()):
        raise UnsolvableError("the kernel gives values that are not finite")
    return values
