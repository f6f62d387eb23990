"""A regular grid of cells, and the points at their centres."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Array, SettingsError, TooLargeError

# Points predicted at once. Many, since a patch model pays for each patch in each call.
CHUNK_ROWS = 250_000
MOST_CELLS = 1_000_000_000


@dataclass(frozen=True)
class Grid:
    """`shape` cells of size `cell` along each axis, from the outer corner `corner`."""

    corner: tuple[float, ...]
    cell: tuple[float, ...]
    shape: tuple[int, ...]

    @classmethod
    def from_bounds(cls, bounds: ArrayLike, cell: float | Sequence[float]) -> Self:
        """Cover `bounds`, a (low, high) for each axis. High edges move out to whole cells."""
        edges = np.asarray(bounds, dtype=np.float64).ravel()
        if not edges.size or edges.size % 2:
            raise SettingsError("The grid's bounds need a low and a high value for each axis.")
        lows, highs = edges[0::2].tolist(), edges[1::2].tolist()
        sizes = np.asarray(cell, dtype=np.float64).ravel().tolist()
        sizes = sizes * len(lows) if len(sizes) == 1 else sizes
        if len(sizes) != len(lows) or not all(0 < size < math.inf for size in sizes):
            raise SettingsError("The cell size must be one positive number, or one for each axis.")
        shape = []
        for axis, (low, high, size) in enumerate(zip(lows, highs, sizes, strict=True), 1):
            if not -math.inf < low < high < math.inf:
                raise SettingsError(
                    f"The grid's axis {axis} runs from {low:g} to {high:g}. "
                    "Give finite bounds, low before high, axis by axis."
                )
            # The slack keeps rounding from adding a cell: 2.1 / 0.3 is just above 7.
            cells = min((high - low) / size, MOST_CELLS + 1)
            shape.append(max(1, math.ceil(cells - 1e-6)))
        if math.prod(shape) > MOST_CELLS:
            raise TooLargeError(
                f"The grid is past the limit of {MOST_CELLS:,} cells. Give larger cells."
            )
        return cls(tuple(lows), tuple(sizes), tuple(shape))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def chunks(self, points: int = CHUNK_ROWS) -> Iterator[Array]:
        """The centres, first axis fastest. A map's rows run from north to south, as in a raster."""
        for start in range(0, self.size, points):
            flat = np.arange(start, min(start + points, self.size))
            index = np.column_stack(np.unravel_index(flat, self.shape, order="F"))
            if len(self.shape) == 2:
                index[:, 1] = self.shape[1] - 1 - index[:, 1]
            yield np.array(self.corner) + (index + 0.5) * np.array(self.cell)
