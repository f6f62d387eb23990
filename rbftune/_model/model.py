"""The fitted model."""

import os
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, overload

from scipy.special import ndtri

from rbftune._base import Array, SettingsError
from rbftune._data.arrays import in_order
from rbftune._model import grids
from rbftune._model.files import read_fit, write_fit
from rbftune._model.fit import Fit, finite

if TYPE_CHECKING:
    import xarray
    from scipy.interpolate import RBFInterpolator


class Model:
    """A fitted surface. Get one from `Result.model`, `Tuner.fit` or `rbftune.load`.

    Attributes:
        inputs: The names of the input columns, if the training data had names.
        outputs: The names of the outputs, likewise.
        warnings: What was done to the data to fit it, as sentences.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self.inputs, self.outputs, self.warnings = fit.inputs, fit.outputs, fit.warnings

    def __repr__(self) -> str:
        fit, surface = self._fit, self._fit.surface
        return (
            f"<rbftune.Model: {surface.covariance.kernel.name}, {len(surface.centre_rows):,} "
            f"centres, {fit.frame.inputs} in, {fit.output_count} out>"
        )

    @overload
    def predict(
        self, X: Any, *, return_std: Literal[False] = False, include_noise: bool = True
    ) -> Array: ...
    @overload
    def predict(
        self, X: Any, *, return_std: Literal[True], include_noise: bool = True
    ) -> tuple[Array, Array]: ...
    def predict(
        self, X: Any, *, return_std: bool = False, include_noise: bool = True
    ) -> Array | tuple[Array, Array]:
        """The surface at new points: (n,), or (n, m) for several outputs.

        Args:
            X: The points. A data frame's columns are matched by name.
            return_std: Also return the kriging standard deviation, scaled to fit the CV errors.
            include_noise: Whether that describes a new measurement, or the surface itself.
        """
        values, std = self._fit.predict(self._checked(X), return_std, include_noise)
        return (self._shaped(values), self._shaped(std)) if return_std else self._shaped(values)

    def interval(self, X: Any, level: float = 0.9) -> tuple[Array, Array]:
        """The range (low, high) that holds a new measurement with probability `level`.

        Under a transform it is skewed about the prediction.
        """
        if not isinstance(level, Real) or not 0 < float(level) < 1:
            raise SettingsError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
        (values, std), link = self._fit.fitted(self._checked(X), True), self._fit.link
        ends = (side * ndtri((1 + level) / 2) * std for side in (-1, 1))
        low, high = (self._shaped(link.quantile(values, e) if link else values + e) for e in ends)
        return low, high

    def gradient(self, X: Any) -> Array:
        """The slopes at new points, per unit of each input: (n, d), or (n, m, d).

        The last axis follows the training columns. At the cusp of a rough kernel, that centre
        adds no slope. A column of labels has a slope of zero.
        """
        return self._shaped(self._fit.gradient(self._checked(X)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `rbftune.load` opens. It holds data only."""
        named = replace(self._fit, inputs=self.inputs, outputs=self.outputs, warnings=self.warnings)
        write_fit(named, path)

    def to_scipy(self) -> "RBFInterpolator":
        """A scipy interpolator with the same predictions, or an error that says why none exists."""
        from rbftune._model.scipy_export import to_scipy

        return to_scipy(self._fit)

    def _shaped(self, values: Array) -> Array:
        return finite(values)[:, 0] if self._fit.flat else finite(values)

    def _checked(self, X: Any) -> Array:
        return self._fit.frame.checked("X", in_order(X, self.inputs))

    def predict_grid(self, coords: Any, return_std: bool = False) -> "xarray.Dataset":
        """The surface on a grid, as the variables `prediction` and `std`. Needs the `geo` extra.

        Args:
            coords: Maps each input's name to its 1-D axis, or to one number or label. The
                dimensions follow this order. Inputs without names are `x1`, `x2` and so on. An
                input that varies over the grid, such as a height, takes an `xarray.DataArray` on
                the other inputs' axes; its empty cells stay empty.
            return_std: Also give the standard deviation of a new measurement.
        """
        inputs = grids.input_names(self.inputs, self._fit.frame.inputs)
        layers = grids.layer_names(self.outputs, self._fit.output_count, return_std)
        return grids.predict_grid(self._fit, coords, inputs, layers, return_std)


def load(path: str | os.PathLike[str]) -> Model:
    """Open a model that `Model.save` wrote. The file holds data only, and none of it is run.

    Raises:
        ModelFileError: The file cannot be read, is not a model, is cut short, altered or from a
            newer release, or needs a plugin that is missing or has changed.
    """
    return Model(read_fit(path))
