"""The columns that `rbftune predict` adds, and how they are computed."""

import numpy as np

from rbftune._base import Array, Mask, SettingsError, UnsupportedError, suggest
from rbftune._cli.console import prints_aside
from rbftune._cli.region import near_data
from rbftune._data.arrays import as_table
from rbftune._model.fits import Fits
from rbftune._model.grids import layer_names


class Predictor:
    """Maps a table to one column for each of `names`, with NaN where the map is left blank."""

    def __init__(
        self, fit: Fits, std: bool, noise: bool, max_distance: float | None, axes: list[int]
    ) -> None:
        """`max_distance` is measured along the inputs `axes`."""
        if std and any(part.calibration is None for part in fit.parts):
            raise UnsupportedError(
                "This model has no standard deviation, since it could not be cross-validated. "
                "Leave out --std."
            )
        self.fit, self._std, self._noise = fit, std, noise
        self._near = None if max_distance is None else near_data(fit, max_distance, axes)
        self.names = layer_names(fit.outputs, fit.output_count, std)

    def __call__(self, table: Array) -> Array:
        rows = self.covers(table)
        with prints_aside():
            return self.fit.layers(table, rows, self._std, self._noise)

    def covers(self, table: Array) -> Mask:
        """Not a cell that lacks an input, has its centre past a pole, or is far from the data."""
        space, rows = self.fit.space, np.asarray(np.isfinite(table).all(axis=1))
        if space.lonlat:
            rows &= np.abs(table[:, space.columns.axes[1]]) <= 90
        as_table("The grid", np.where(rows[:, None], table, 0))  # which refuses huge values
        if self._near is not None:
            rows[rows] = self._near(table[rows])
        return rows

    def column(self, layer: str | None) -> int:
        """The one column that a raster holds."""
        if layer is None and len(self.names) > 1:
            raise SettingsError(
                "An ASCII raster holds one value for each cell. Write .tif, .nc or CSV, or give "
                f"--layer with one of: {', '.join(self.names)}."
            )
        if layer is not None and layer not in self.names:
            lacks_std = layer.startswith("std") and not self._std
            hint = " A standard deviation needs --std." if lacks_std else ""
            raise SettingsError(
                f"There is no --layer {layer!r}. {suggest(layer, self.names)}{hint}"
            )
        return 0 if layer is None else self.names.index(layer)
