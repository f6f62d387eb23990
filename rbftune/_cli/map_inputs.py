"""Where a map lies: its grid, its CRS, and the cells that are left blank."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, TooLargeError, bounds
from rbftune._cli.outlines import Clip
from rbftune._cli.region import make_grid
from rbftune._cli.sources import Sources
from rbftune._cli.systems import require_near, target_crs
from rbftune._data.crs import converter, crs_name, same_crs
from rbftune._data.geometry import coordinate_names
from rbftune._io.rasters.grid import MOST_CELLS, Block, Grid
from rbftune._io.rasters.raster import Raster, Resampler
from rbftune._model.fits import Fits


@dataclass(frozen=True)
class GridFlags:
    """The flags that say where, with their files opened."""

    cell: str | None
    bounds: str | None
    to_crs: str | None
    like: Raster | None
    clip: Clip | None


class MapInputs:
    """Gives the model's inputs at each cell. `own` is the system of its coordinates.

    Attributes:
        names: Of the grid's axes.
    """

    def __init__(
        self, fit: Fits, sources: Sources, flags: GridFlags, own: Any, is_raster: bool
    ) -> None:
        self.sources, self._fit, self._own = sources, fit, own
        rasters = [*filter(None, [flags.like]), *sources.rasters.values()]
        if placed := bool(rasters or flags.to_crs):
            sources.require_map()
        copied, self.crs = rasters[0] if flags.cell is None else None, target_crs(flags.to_crs, own)
        if copied and not same_crs(copied.crs, self.crs):
            raise SettingsError(
                f"The grid of {copied.path} is in {crs_name(copied.crs)}, not in --to-crs. Leave "
                "that out, or give --cell."
            )
        if copied and not self.crs:
            self.crs = own if own and same_crs(copied.crs, own) else copied.crs
        self.crs = self.crs or (own if sources.is_map else None)
        self._moved, order = not same_crs(self.crs, own), list(sources.axes)
        turned = (
            is_raster or placed
        ) and sources.turn_east_first()  # a table has the model's order
        self.names = (
            coordinate_names(self.crs) if self._moved else [sources.names[j] for j in sources.axes]
        )
        if copied:
            self.grid = self._copied(copied)
        else:
            order = sources.axes if self._moved else order
            grid = make_grid(
                fit,
                str(flags.cell),
                flags.bounds,
                order,
                self._edges(flags.clip, order),
                self._in_degrees,
            )
            if self._moved and self._in_degrees and grid.size <= 4 and flags.bounds is None:
                raise SettingsError(
                    f"--cell is in the degrees of {crs_name(self.crs)}, and {flags.cell} would "
                    "span all the data. Give a smaller size."
                )
            self.grid = grid.transposed() if turned and not self._moved else grid
        sources.place(self.crs, own, self.grid)
        self._like = Resampler(flags.like, self.grid, self.crs, True) if flags.like else None

    @property
    def _in_degrees(self) -> bool:
        return (
            bool(self.crs.is_geographic)
            if self._moved
            else self._fit.space.lonlat and self.sources.is_map
        )

    def _edges(self, clip: Clip | None, order: list[int]) -> Array | None:
        """What the map is to cover, unless that is the training data in their own system."""
        if clip is None:
            return self._data() if self._moved else None
        edges = self.sources.extent.copy()
        edges[self._fit.space.east_north(self._fit.inputs)] = clip.extent(self.crs or self._own)
        return edges[order]

    def _data(self) -> Array:
        """The training data's extent in the map's system."""
        if not self._moved:
            return self.sources.extent[self.sources.axes]
        points = np.nan_to_num(self._fit.training_table()[:, self.sources.axes])
        points = converter(self._own, self.crs, "the map")(points)
        if np.isnan(points).any():
            raise SettingsError(
                f"{crs_name(self.crs)} cannot hold all the training points. Choose another system."
            )
        return np.column_stack(bounds(points))

    def _copied(self, raster: Raster) -> Grid:
        if (grid := raster.grid) is None:
            raise DataError(
                f"The grid of {raster.path} is rotated or uneven. Warp it to a regular one in a "
                "GIS, or give --cell in its place."
            )
        if grid.size > MOST_CELLS:
            raise TooLargeError(
                f"{raster.path} is past the limit of {MOST_CELLS:,} cells. Give --cell."
            )
        edges = np.c_[grid.corner, np.add(grid.corner, np.multiply(grid.cell, grid.shape))]
        if not self._in_degrees or np.abs(grid.corner).max() > 720:
            remedy = "Give a raster of their area, or --cell."
            if self._own is None or not (self._fit.space.crs or self._fit.space.lonlat):
                remedy = "Give --crs, the system of the training coordinates, or --cell."
            require_near(f"The grid of {raster.path}", edges, self._data(), remedy)
        return grid

    def places(self, block: Block) -> Array:
        """With NaN for the cells that --like leaves empty."""
        if self._like is None:
            return block.points
        return np.where(np.isnan(self._like(block.points))[:, None], np.nan, block.points)

    def conclude(self) -> list[str]:
        return self.sources.conclude(tell_of_gaps=self._like is not None)
