"""A regular grid of cells, and the points at their centres."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Array, SettingsError, TooLargeError

# Points predicted at once. Many, since a patch model pays for each patch in each call.
CHUNK_ROWS = 250_000
MOST_CELLS = 1_000_000_000


class Block(NamedTuple):
    box: tuple[slice, ...]  # the last axis first: a map's rows, then its columns
    points: Array


@dataclass(frozen=True)
class Grid:
    """`shape` cells of size `cell` along each axis, from the outer corner `corner`."""

    corner: tuple[float, ...]
    cell: tuple[float, ...]
    shape: tuple[int, ...]
    north: float | None = None  # a copied raster's top edge, which a sum would round

    @classmethod
    def from_bounds(cls, bounds: ArrayLike, cell: float | Sequence[float]) -> Self:
        """Cover `bounds`, a (low, high) for each axis. High edges move out to whole cells."""
        edges = np.asarray(bounds, dtype=np.float64).ravel()
        lows, highs = edges[0::2].tolist(), edges[1::2].tolist()
        sizes = np.broadcast_to(np.asarray(cell, dtype=np.float64), len(lows)).tolist()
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

    def centres(self, axis: int, cells: slice = slice(None)) -> Array:
        """Along one axis. A map's rows run from north to south, as in a raster."""
        index = np.arange(*cells.indices(self.shape[axis]))
        if (axis, len(self.shape)) == (1, 2):
            index = self.shape[1] - 1 - index
        return self.corner[axis] + (index + 0.5) * self.cell[axis]

    def blocks(self, points: int = CHUNK_ROWS) -> Iterator[Block]:
        """Boxes of at most so many cells, in the order of a file: the first axis runs fastest."""
        ranges = []
        for size in self.shape:
            step = max(1, min(size, points))
            ranges.append([slice(at, min(at + step, size)) for at in range(0, size, step)])
            points //= size
        for box in product(*reversed(ranges)):
            axes = [self.centres(axis, cells) for axis, cells in enumerate(reversed(box))]
            mesh = np.meshgrid(*reversed(axes), indexing="ij")
            yield Block(box, np.column_stack([each.ravel() for each in reversed(mesh)]))

    def matches(self, other: "Grid | None") -> bool:
        """Whether both have the same cells, up to rounding."""
        if other is None or other.shape != self.shape:
            return False
        gaps = [np.abs(self.centres(k) - other.centres(k)).max() for k in range(len(self.shape))]
        return bool((np.divide(gaps, self.cell) < 1e-6).all())

    def transposed(self) -> Self:
        return type(self)(self.corner[::-1], self.cell[::-1], self.shape[::-1])

    @property
    def geotransform(self) -> tuple[float, ...]:
        """A map's position, as GDAL states it."""
        north = self.corner[1] + self.shape[1] * self.cell[1] if self.north is None else self.north
        return self.corner[0], self.cell[0], 0.0, north, 0.0, -self.cell[1]


@dataclass(frozen=True)
class Map:
    """What a writer is given."""

    grid: Grid
    axes: Sequence[str]
    layers: Sequence[str]
    evaluate: Callable[[Block], Array]  # (cells, layers), with NaN for a blank
    crs: Any = None  # pyproj's

    def arrays(self) -> Iterator[tuple[tuple[slice, ...], Array]]:
        """Each block's box, and its values as one array for each layer."""
        for block in self.grid.blocks():
            sides = [cells.stop - cells.start for cells in block.box]
            yield block.box, self.evaluate(block).T.reshape(-1, *sides)
