"""The fitted model."""

import os
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from rbftune._base import Array, SettingsError, UnsupportedError
from rbftune._data.arrays import in_order
from rbftune._data.chart import as_given, table_of
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune._model import draws, grids, operators
from rbftune._model.files import read_fit, write_fit
from rbftune._model.fit import Fit, finite
from rbftune._model.refit import Spare, fit_afresh, refit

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

    def __init__(
        self, fit: Fit, pending: Dataset | None = None, spare: Spare | None = None
    ) -> None:
        self._fit, self._pending, self._spare = fit, pending, spare or Spare()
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
        table, fit = self._checked(X), self._calibrated() if return_std else self._fit
        values, std = fit.predict(table, return_std, include_noise)
        return (self._shaped(values), self._shaped(std)) if return_std else self._shaped(values)

    def interval(self, X: Any, level: float = 0.9) -> tuple[Array, Array]:
        """The range (low, high) that holds a new measurement with probability `level`.

        Under a transform it is skewed about the prediction.
        """
        if not isinstance(level, Real) or not 0 < float(level) < 1:
            raise SettingsError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
        (values, std), link = self._calibrated().fitted(self._checked(X), True), self._fit.link
        ends = (side * ndtri((1 + level) / 2) * std for side in (-1, 1))
        low, high = (self._shaped(link.quantile(values, e) if link else values + e) for e in ends)
        return low, high

    def gradient(self, X: Any) -> Array:
        """The slopes at new points, per unit of each input: (n, d), or (n, m, d).

        The last axis follows the training columns. At the cusp of a rough kernel, that centre
        adds no slope. A column of labels has a slope of zero.
        """
        return self._shaped(self._fit.gradient(self._checked(X)))

    def hessian(self, X: Any) -> Array:
        """The second derivatives at new points: (n, d, d), or (n, d, d, m).

        A kernel with a cusp has none, and the thin-plate spline has none at its centres.
        """
        return self._outputs_last(operators.hessian(self._fit, self._checked(X)))

    def weights(self, X: Any, operator: str = "value") -> Any:
        """The matrix W with `W @ y` the prediction, for the y that was fitted: (n, rows of y).

        For patches it is a sparse array, and the gradient's is a list of d of them.

        Args:
            X: The points.
            operator: `"value"`; `"gradient"`, as (n, d, rows of y); or `"laplacian"`, in the
                coordinates. With `lonlat` that is the sphere's, per degree squared.
        """
        return operators.weights(self._fit, self._checked(X), operator)

    def refit(self, y: Any) -> "Model":
        """A model of new values at the same rows, with the same settings and any number of outputs.

        It uses the fit's factors. A large or loaded model builds them in its first call.
        Outliers stay left out.
        """
        return Model(*refit(self._named(self._fit), y, self._spare), self._spare)

    def covariance(self, X: Any) -> Array:
        """Of the surface between new points: (n, n), or (n, n, m).

        Its diagonal is the square of the standard deviation without noise.
        """
        return self._outputs_last(draws.covariance(self._calibrated(), self._checked(X)))

    def sample(self, X: Any, size: int, seed: int = 0) -> Array:
        """Draws of the surface without noise, in y's units: (size, n), or (size, n, m)."""
        found = draws.sample(self._calibrated(), self._checked(X), size, seed)
        return np.moveaxis(self._shaped(found), -1, 0)

    @property
    def tuner(self) -> Any:
        """The `Tuner` that made it, with every choice filled in."""
        return self._fit.require_origin("tuner").tuner

    @property
    def centers(self) -> NDArray[Any]:
        """The training rows that carry a kernel, in the units and columns of X."""
        fit, nodes = self._fit, self._fit.surface.nodes
        if fit.origin is None:
            table = table_of(fit.frame, nodes.points, -180)
        else:
            table = fit.origin.X[first_of_each(fit.origin.node_of(len(nodes)))]
        return _read_only(as_given(fit.frame, table[fit.surface.centre_rows]))

    @property
    def coefficients(self) -> Array:
        """c in the prediction Σ c_j φ(ε‖x − centre_j‖) + trend(x): (centres,), or (centres, m)."""
        # The recipe picks either unasked, and may take one up where the other is ruled out.
        remedy = 'Tune with transform="identity" and warp="none".'
        self._fit.require_linear("coefficients", remedy)
        if self._fit.frame.warp is not None:
            raise UnsupportedError(
                "This model has no coefficients in the units of X, since its kernels measure "
                f"distances between warped points. {remedy}"
            )
        return _read_only(self._shaped(self._fit.surface.expansion.coefficients))

    def trend(self, X: Any) -> Array:
        """The polynomial and the drift at new points, shaped like the prediction."""
        self._fit.require_linear("trend")
        own, points = self._fit.surface.expansion, self._fit.frame.place(self._checked(X))
        return self._shaped(own.monomials(points) @ own.polynomial)

    @property
    def native_norm(self) -> float | Array:
        """√(cᵀKc) for each output: the norm in the kernel's native space, blind to the trend."""
        self._fit.require_linear("native_norm")
        surface, own = self._fit.surface, self._fit.surface.expansion
        kernels = replace(own, polynomial=0 * own.polynomial)
        (values,) = kernels.derivatives(surface.nodes.points[surface.centre_rows], 0)
        norms = np.sqrt(np.maximum(np.sum(own.coefficients * values, axis=0), 0))
        return float(norms[0]) if self._fit.flat else norms

    def power_function(self, X: Any) -> Array:
        """P at new points, (n,): interpolating f errs by at most P times the native norm of f.

        It is the standard deviation without noise and without any factor from y.
        """
        points = self._fit.frame.place(self._checked(X))
        return finite(np.sqrt(self._fit.surface.variances(points) if len(points) else np.zeros(0)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `rbftune.load` opens. It holds data only."""
        write_fit(self._named(self._calibrated()), path)

    def to_scipy(self) -> "RBFInterpolator":
        """A scipy interpolator with the same predictions, or an error that says why none exists."""
        from rbftune._model.scipy_export import to_scipy

        return to_scipy(self._fit)

    def _calibrated(self) -> Fit:
        """A refit is cross-validated only when its standard deviation is wanted."""
        if (data := self._pending) is not None:
            self._fit = replace(self._fit, calibration=fit_afresh(self._fit, data).calibration)
            self._pending = None
        return self._fit

    def _named(self, fit: Fit) -> Fit:
        return replace(fit, inputs=self.inputs, outputs=self.outputs, warnings=self.warnings)

    def _shaped(self, values: Array) -> Array:
        return finite(values)[:, 0] if self._fit.flat else finite(values)

    def _outputs_last(self, values: Array) -> Array:
        return self._shaped(values) if self._fit.flat else np.moveaxis(finite(values), 1, -1)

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
        fit = self._calibrated() if return_std else self._fit
        return grids.predict_grid(fit, coords, inputs, layers, return_std)


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    own = values.copy()
    own.flags.writeable = False
    return own


def load(path: str | os.PathLike[str]) -> Model:
    """Open a model that `Model.save` wrote. The file holds data only, and none of it is run.

    Raises:
        ModelFileError: The file cannot be read, is not a model, is cut short, altered or from a
            newer release, or needs a plugin that is missing or has changed.
    """
    return Model(read_fit(path))
