"""The columns that `rbftune predict` adds, and how they are computed."""

from collections.abc import Callable, Sequence

import numpy as np

from rbftune._base import Array, Mask, SettingsError, UnsupportedError, suggest
from rbftune._cli.console import prints_aside
from rbftune._data.arrays import as_table
from rbftune._model.fits import Fits
from rbftune._model.layers import Layers


class Predictor:
    """Maps a table to one column for each of `names`, with NaN where the map is left blank."""

    def __init__(self, fit: Fits, layers: Layers, tests: Sequence[Callable[[Array], Mask]]) -> None:
        """A row must pass each of the `tests`."""
        if layers.needs_calibration and any(part.calibration is None for part in fit.parts):
            raise UnsupportedError(
                "This model has no standard deviation, since it could not be cross-validated. "
                "Leave out --std, --quantile, --above and --zones."
            )
        self.fit, self._layers, self._tests, self.names = fit, layers, tests, layers.names(fit)
        self.blank = True  # whether no row has had a value yet

    def __call__(self, table: Array) -> Array:
        rows = self.covers(table)
        self.blank &= not rows.any()
        with prints_aside():
            return self._layers.at(self.fit, table, rows)

    def covers(self, table: Array) -> Mask:
        """Not a cell that lacks an input, has its centre past a pole, or fails a test."""
        space, rows = self.fit.space, np.asarray(np.isfinite(table).all(axis=1))
        if space.lonlat:
            rows &= np.abs(table[:, space.columns.axes[1]]) <= 90
        as_table("The grid", np.where(rows[:, None], table, 0))  # which refuses huge values
        for test in self._tests:
            rows[rows] = test(table[rows])
        return rows

    def column(self, layer: str | None) -> int:
        """The one column that a raster holds."""
        if layer is None and len(self.names) > 1:
            raise SettingsError(
                "An ASCII raster holds one value for each cell. Write .tif, .nc or CSV, or give "
                f"--layer with one of: {', '.join(self.names)}."
            )
        if layer is not None and layer not in self.names:
            lacks_std = layer.startswith("std") and not self._layers.std
            hint = " A standard deviation needs --std." if lacks_std else ""
            raise SettingsError(
                f"There is no --layer {layer!r}. {suggest(layer, self.names)}{hint}"
            )
        return 0 if layer is None else self.names.index(layer)
