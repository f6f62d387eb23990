"""The function of two points that fills K. `_covariances/` has the kinds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from rbftune._base import Array, Epsilon, chunks
from rbftune._core.nodes import Nodes
from rbftune._loops import CAN_COMPILE
from rbftune._loops.program import Program, record

TILE = 24_000  # entries computed at once: a kernel's temporaries stay in the L2 cache
_COMPILED_SUMS = 10**8  # entries, on which numpy takes as long as numba takes to load


def stretch(points: Array, epsilon: Epsilon) -> Array:
    """Apply ε (a number, one per axis, or a matrix), so that distances become t.

    Where ε shows how many axes there are, further columns are dropped.
    """
    if not (shape := np.shape(epsilon)):
        return points * epsilon
    points = points[:, : shape[0]]
    return points @ np.transpose(epsilon) if len(shape) == 2 else points * epsilon


class Covariance(ABC):
    """It works on *placed* points, so that what depends on one point alone is done once.

    Attributes:
        metric: An ε for the positions, which says which points are near each other.
    """

    metric: Epsilon

    @property
    @abstractmethod
    def is_definite(self) -> bool:
        """Whether it is positive definite without a tail."""

    @abstractmethod
    def place(self, points: Array) -> Array: ...

    @abstractmethod
    def tile(self, A: Array, B: Array) -> Array:
        """Its values between two small sets of placed points."""

    @abstractmethod
    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        """Its values (points, placed centres), and their derivatives in the points, by order."""

    @abstractmethod
    def tiled_triangle(self, nodes: Nodes) -> Array:
        """`triangle`, by numpy."""

    @property
    @abstractmethod
    def compiles(self) -> bool:
        """Whether it has a `formula`."""

    @abstractmethod
    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        """Its value from the differences of placed points, and at order 1 its slope in each."""

    def program(self, columns: int, order: int = 0) -> Program:
        """The formula for the compiled loops, on placed points with so many columns."""
        known = vars(self).setdefault("_programs", {})
        if (columns, order) not in known:
            known[columns, order] = record(lambda gaps: self.formula(gaps, order), columns)
        return known[columns, order]

    def triangle(self, nodes: Nodes) -> Array:
        """The lower triangle of K in Fortran order, with zeros above it."""
        if not (nodes.is_large and self.compiles):
            return self.tiled_triangle(nodes)
        placed = self.place(nodes.points)
        return self.fill(placed, placed, np.zeros((1, len(nodes), len(nodes))), upper=True)[0].T

    def fill(
        self, A: Array, B: Array, out: Array, starts: Any = None, upper: bool = False
    ) -> Array:
        """As `_loops.pairs.fill`."""
        from rbftune._loops import pairs

        pairs.fill(self.program(A.shape[1]), A, B, out, starts, upper)
        return out

    def matrix(self, A: Array, B: Array, *, large: bool = False) -> Array:
        """As `tile`, for sets of any size, which may be part of a `large` problem."""
        if large and self.compiles:
            return self.fill(A, B, np.empty((1, len(A), len(B))))[0]
        if len(A) <= (step := max(1, TILE // max(len(B), 1))):
            return self.tile(A, B)
        matrix = np.empty((len(A), len(B)))
        for rows in chunks(len(A), step):
            matrix[rows] = self.tile(A[rows], B)
        return matrix

    def sums(self, points: Array, weights: Array, placed: Array, large: bool = False) -> Array:
        """(placed, columns of weights): its weighted sums over many points, in bounded memory."""
        large |= CAN_COMPILE and len(points) * len(placed) >= _COMPILED_SUMS
        found = np.zeros((len(placed), weights.shape[1]))
        for rows in chunks(len(points), 2048):
            own = self.place(points[rows])
            if large and self.compiles:
                from rbftune._loops import pairs

                found += pairs.sums(self.program(own.shape[1]), placed, own, weights[rows], None)[0]
            else:
                for some in chunks(len(own), 2**18 // len(placed)):
                    found += self.matrix(own[some], placed).T @ weights[rows][some]
        return found

    def across(self, gaps: Array) -> Array:
        """Its value for each difference between two placed points, which is all that counts."""
        return self.tile(np.zeros((1, gaps.shape[1])), gaps)[0]

    def peak(self, placed: Array) -> float:
        """The diagonal of K, which is the same at every point."""
        return float(self.tile(placed[:1], placed[:1])[0, 0])
