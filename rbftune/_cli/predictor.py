"""The columns that `rbftune predict` adds, and how they are computed."""

from functools import partial
from typing import Any

import numpy as np

from rbftune._base import Array, SettingsError, UnsupportedError, suggest
from rbftune._cli.console import prints_aside
from rbftune._cli.region import near_data
from rbftune._data.frame import require_on_globe
from rbftune._model.fit import Fit
from rbftune._model.grids import layer_names
from rbftune._model.model import Model


class Predictor:
    """Maps points to one column for each of `names`, with NaN where the map is left blank."""

    def __init__(
        self, fit: Fit, std: bool, noise: bool, max_distance: float | None, axes: list[int]
    ) -> None:
        """`max_distance` is measured along the inputs `axes`."""
        if std and fit.calibration is None:
            raise UnsupportedError(
                "This model has no standard deviation, since it could not be cross-validated. "
                "Leave out --std."
            )
        self.fit, self._std = fit, std
        self._predict: Any = partial(Model(fit).predict, return_std=std, include_noise=noise)
        self._near = None if max_distance is None else near_data(fit, max_distance, axes)
        self.names = layer_names(fit.outputs, fit.output_count, std)

    def __call__(self, X: Array) -> Array:
        if self.fit.frame.lonlat:
            require_on_globe(X)
        values = np.full((len(X), len(self.names)), np.nan)
        rows = np.ones(len(X), dtype=bool) if self._near is None else self._near(X)
        with prints_aside():
            if rows.any():
                found = self._predict(X[rows])
                values[rows] = np.column_stack(found if self._std else [found])
        return values

    def on_grid(self, X: Array) -> Array:
        """As a call, but a cell that lacks an input, or whose centre is past a pole, is blank."""
        rows = np.isfinite(X).all(axis=1)
        if self.fit.frame.lonlat:
            rows &= np.abs(X[:, 1]) <= 90
        values = np.full((len(X), len(self.names)), np.nan)
        values[rows] = self(X[rows])
        return values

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
