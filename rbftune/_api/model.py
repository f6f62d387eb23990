"""The fitted model."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from rbftune._api.importance import Importance
from rbftune._base import Array, SettingsError, UnsupportedError, linalg
from rbftune._data.chain_rule import as_given
from rbftune._data.dataset import Dataset, output_names
from rbftune._data.named import rows_of_frame
from rbftune._data.sites import first_of_each
from rbftune._messages import issue, sentences, worded
from rbftune._methods.sloped import require_values_alone
from rbftune._model import averages, draws, grids, operators, sensitivity, suggestions
from rbftune._model.box import Box, whole_number
from rbftune._model.distribution import Distribution, numbers_for
from rbftune._model.files import write_fits
from rbftune._model.fit import Fit, finite
from rbftune._model.fits import Fits, differs
from rbftune._model.layers import Layers, figures
from rbftune._tuning.refit import LastFit, fit_afresh, refit

if TYPE_CHECKING:
    import xarray
    from scipy.interpolate import RBFInterpolator


class Model:
    """A fitted surface. Get one from `Result.model`, `Tuner.fit` or `rbftune.load`.

    Attributes:
        inputs: The names of the input columns, if the training data had names.
        outputs: The names of the outputs, likewise.
        notes: What was decided about the data to fit them, as sentences.
        warnings: What the user should act on, as sentences.
    """

    def __init__(
        self,
        parts: Sequence[Fit],
        pending: Sequence[Dataset | None] = (),
        last_fits: Sequence[LastFit] = (),
    ) -> None:
        self._fits = Fits(tuple(replace(own, findings=worded(own.findings)) for own in parts))
        self._pending, self._last_fits = pending, last_fits or [LastFit() for _ in parts]
        self.inputs, self.outputs = self._fits.inputs, self._fits.outputs
        found = [(own.names, own.findings) for own in self._fits.parts]
        self.notes, self.warnings = sentences(found, False), sentences(found, True)

    def __repr__(self) -> str:
        fits, surface = self._fits, self._fits.parts[0].surface
        kind = f"{surface.covariance.term().kernel.name}, {len(surface.centre_rows):,} centres"
        kind = kind if len(fits.parts) == 1 else f"{len(fits.parts)} fits"
        return f"<rbftune.Model: {kind}, {fits.space.inputs} in, {fits.output_count} out>"

    def __getitem__(self, key: str | int) -> "Model":
        """One output's model, by name or position."""
        fits = self._calibrated().named(self.inputs, self.outputs)
        part, place = fits.find(key)
        return Model([fits.parts[part].output(place)])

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
        table, fits = self._checked(X), self._calibrated() if return_std else self._fits
        found = fits.gather(lambda fit: fit.predict(table, return_std, include_noise))
        values = self._shaped(found[:, :, 0])
        return (values, self._shaped(found[:, :, 1])) if return_std else values

    def interval(self, X: Any, level: float = 0.9) -> tuple[Array, Array]:
        """The range (low, high) that holds a new measurement with probability `level`.

        Under a transform it is skewed about the prediction.
        """
        if not isinstance(level, Real) or not 0 < float(level) < 1:
            raise SettingsError(f"level must lie between 0 and 1, such as 0.9, not {level!r}.")
        low, high = self._figures(X, True, 2, lambda own: own.interval(float(level)))
        return low, high

    def quantile(self, X: Any, q: Any, include_noise: bool = True) -> Array:
        """The value that is not exceeded with probability `q`: (n,), or (len(q), n).

        Args:
            X: The points. Several outputs add a last axis to the result.
            q: A probability, or several.
            include_noise: Whether it is of a new measurement, or of the surface itself.
        """
        shares = numbers_for("q", q, are_shares=True)
        found = self._figures(
            X, include_noise, len(shares), lambda own: [*map(own.quantile, shares)]
        )
        return found if np.ndim(q) else found[0]

    def probability(self, X: Any, above: Any, include_noise: bool = True) -> Array:
        """The chance of a value above that, or above each of several. It inverts `quantile`."""
        ends = numbers_for("above", above)
        found = self._figures(
            X, include_noise, len(ends), lambda own: [*map(own.chance_above, ends)]
        )
        return found if np.ndim(above) else found[0]

    def average(self, X: Any, weights: Any = None) -> tuple[Any, Any]:
        """The surface's mean over these points, and that mean's standard deviation.

        Both are in y's units, with one number for each output. The cost is linear in the points.

        Args:
            X: Points that cover an area, such as its cells' centres.
            weights: One for each point, such as its cell's area.
        """
        table = self._checked(X)
        each = partial(
            averages.average, table=table, weights=averages.checked_weights(weights, len(table))
        )
        mean, std = finite(self._calibrated().gather(each))[0].T
        return (float(mean[0]), float(std[0])) if self._fits.flat else (mean, std)

    def _figures(
        self, X: Any, noise: bool, count: int, of: Callable[[Distribution], list[Array]]
    ) -> Array:
        found = figures(self._calibrated(), self._checked(X), noise, count, of)
        return np.moveaxis(self._shaped(found), -1, 0)

    def gradient(self, X: Any) -> Array:
        """The slopes at new points, per unit of each input: (n, d), or (n, m, d).

        The last axis follows the training columns. At the cusp of a rough kernel, that centre
        adds no slope. A column of labels has a slope of zero.
        """
        return self._shaped(self._fits.gather(partial(Fit.gradient, table=self._checked(X))))

    def hessian(self, X: Any) -> Array:
        """The second derivatives at new points: (n, d, d), or (n, d, d, m).

        A kernel with a cusp has none, and the thin-plate spline has none at its centres.
        """
        each = partial(operators.hessian, table=self._checked(X))
        return self._outputs_last(self._fits.gather(each))

    def weights(self, X: Any, operator: str = "value") -> Any:
        """The matrix W with `W @ y` the prediction, for the y that was fitted: (n, rows of y).

        For patches it is a sparse array, and the gradient's is a list of d of them.

        Args:
            X: The points.
            operator: `"value"`; `"gradient"`, as (n, d, rows of y); or `"laplacian"`, in the
                coordinates. With `lonlat` that is the sphere's, per degree squared.
        """
        return operators.weights(self._fits.only("weights"), self._checked(X), operator)

    def refit(self, y: Any) -> "Model":
        """A model of new values at the same rows, with the same settings.

        It uses the fit's factors. A large or loaded model builds them in its first call. It takes
        any number of outputs, unless they have models of their own, which go by name. Suspect
        rows and gaps stay those of the first fit.
        """
        found = refit(self._fits.named(self.inputs, self.outputs), y, self._last_fits)
        parts, pending = zip(*found, strict=True)
        model = Model(parts, pending, self._last_fits[: len(parts)])
        issue(model.warnings)
        return model

    def covariance(self, X: Any) -> Array:
        """Of the surface between new points: (n, n), or (n, n, m).

        Its diagonal is the square of the standard deviation without noise.
        """
        each = partial(draws.covariance, table=self._checked(X))
        return self._outputs_last(self._calibrated().gather(each))

    def sample(self, X: Any, size: int, seed: int = 0) -> Array:
        """Draws of the surface without noise, in y's units: (size, n), or (size, n, m)."""
        found = draws.sample(self._calibrated(), self._checked(X), size, seed)
        return np.moveaxis(self._shaped(found), -1, 0)

    def suggest(
        self,
        count: int = 1,
        goal: str = "explore",
        *,
        bounds: Any = None,
        candidates: Any = None,
        seed: int = 0,
    ) -> Any:
        """Places to measure next, (count, d). None repeats another, or a run already made.

        Args:
            count: How many, for runs that are made side by side.
            goal: `"explore"` lowers the variance over the region most. `"min"` and `"max"` seek the
                optimum, by the expected improvement.
            bounds: (d, 2), the data's box by default. A dict sets some inputs by name, each to a
                pair, to one value, or to some labels.
            candidates: The places to choose from, which are then the region. If it is a data frame,
                so is the result.
            seed: Of the points that are tried.
        """
        fits = self._calibrated().named(self.inputs, self.outputs)
        count, seed = whole_number("count", count, 1), whole_number("seed", seed)
        box = None if bounds is None else Box.of(fits, bounds)
        with linalg.solving(len(fits.parts[0].surface.nodes)):
            if candidates is None:
                table = suggestions.in_box(fits, count, goal, box or Box.of(fits), seed)
                return as_given(fits.space, table)
            table = fits.space.read("candidates", candidates, self.inputs)
            rows = suggestions.among(fits, count, goal, table, box, seed)
        found = rows_of_frame(candidates, rows)
        return as_given(fits.space, table[rows]) if found is None else found

    def importance(self, bounds: Any = None, seed: int = 0) -> Importance:
        """Sobol indices of the prediction, for inputs that are independent and uniform in a box.

        Args:
            bounds: As in `suggest`.
            seed: Of the points that estimate them.
        """
        fits = self._fits.named(self.inputs, self.outputs)
        first, total = sensitivity.indices(fits, Box.of(fits, bounds), whole_number("seed", seed))
        names = grids.input_names(self.inputs, fits.space.inputs)
        outputs = output_names(self.outputs, tuple(range(fits.output_count)), fits.flat)
        return Importance(self._shaped(first), self._shaped(total), tuple(names), tuple(outputs))

    @property
    def tuner(self) -> Any:
        """The `Tuner` that made it, with every choice filled in."""
        if not self._fits.shares_parameters:
            raise differs("tuner", "model")
        return self._fits.parts[0].training.tuner

    @property
    def crs(self) -> Any:
        """The `pyproj.CRS` of the map's two coordinates, or `None` if none was given."""
        return self._fits.space.system if self._fits.space.crs else None

    @property
    def centers(self) -> NDArray[Any]:
        """The training rows that carry a kernel, in the units and columns of X."""
        fit = self._fits.only("centers")
        table = fit.training.X[first_of_each(fit.training.node_of(len(fit.surface.nodes)))]
        return _read_only(as_given(fit.space, table[fit.surface.centre_rows]))

    @property
    def coefficients(self) -> Array:
        """c in the prediction Σ c_j φ(ε‖x − centre_j‖) + trend(x): (centres,), or (centres, m).

        Any `limits` apply to that sum.
        """
        # The recipe picks either unasked, and may take one up where the other is ruled out.
        remedy = 'Tune with transform="identity" and warp="none".'
        require_values_alone((fit := self._fits.only("coefficients")).surface, "coefficients")
        fit.require_linear("coefficients", remedy)
        if fit.bumps is not None:
            raise UnsupportedError(
                "This model has no coefficients: near its suspect rows, the prediction is more "
                'than a sum of kernels. Tune with outliers="keep" or "discount".'
            )
        if fit.space.warp is not None:
            raise UnsupportedError(
                "This model has no coefficients in the units of X, since its kernels measure "
                f"distances between warped points. {remedy}"
            )
        return _read_only(self._shaped(fit.surface.expansion.coefficients))

    def trend(self, X: Any) -> Array:
        """The polynomial and the drift at new points, shaped like the prediction."""
        table = self._checked(X)
        return self._shaped(self._fits.gather(lambda fit: operators.trend(fit, table)))

    @property
    def native_norm(self) -> float | Array:
        """√(cᵀKc) for each output: the norm in the kernel's native space, blind to the trend."""
        (norms,) = self._fits.gather(operators.native_norms)
        return float(norms[0]) if self._fits.flat else norms

    def power_function(self, X: Any) -> Array:
        """P at new points, (n,): interpolating f errs by at most P times the native norm of f.

        It is the standard deviation without noise and without any factor from y.
        """
        fit = self._fits.only("power_function")
        points = fit.space.place(self._checked(X))
        return finite(np.sqrt(fit.surface.variances(points) if len(points) else np.zeros(0)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `rbftune.load` opens. It holds data only."""
        write_fits(self._calibrated().named(self.inputs, self.outputs), path)

    def to_scipy(self) -> "RBFInterpolator":
        """A scipy interpolator with the same predictions, or an error that says why none exists."""
        from rbftune._model.scipy_export import to_scipy

        return to_scipy(self._fits.only("to_scipy"))

    def _calibrated(self) -> Fits:
        """A refit is cross-validated only when its standard deviation is wanted."""
        if self._pending:
            parts = (
                fit if data is None else replace(fit, calibration=fit_afresh(fit, data).calibration)
                for fit, data in zip(self._fits.parts, self._pending, strict=True)
            )
            self._fits, self._pending = Fits(tuple(parts)), ()
        return self._fits

    def _shaped(self, values: Array) -> Array:
        return finite(values)[:, 0] if self._fits.flat else finite(values)

    def _outputs_last(self, values: Array) -> Array:
        return self._shaped(values) if self._fits.flat else np.moveaxis(finite(values), 1, -1)

    def _checked(self, X: Any) -> Array:
        return self._fits.space.read("X", X, self.inputs)

    def predict_grid(
        self,
        coords: Any,
        return_std: bool = False,
        *,
        quantile: Any = (),
        above: Any = (),
        include_noise: bool = True,
    ) -> "xarray.Dataset":
        """The surface on a grid, as the variables `prediction` and `std`. Needs the `geo` extra.

        Args:
            coords: Maps each input's name to its 1-D axis, or to one number or label. The
                dimensions follow this order. Inputs without names are `x1`, `x2` and so on. An
                input that varies over the grid, such as a height, takes an `xarray.DataArray` on
                the other inputs' axes; its empty cells stay empty.
            return_std: Also give the standard deviation.
            quantile: Probabilities, each of which gives a variable such as `quantile_0.9`.
            above: Values, each of which gives a variable such as `probability_above_500`.
            include_noise: Whether those three describe a new measurement, or the surface itself.
        """
        shares, ends = numbers_for("quantile", quantile, True), numbers_for("above", above)
        layers = Layers(return_std, include_noise, shares, ends)
        fits = self._calibrated() if layers.needs_calibration else self._fits
        return grids.predict_grid(fits.named(self.inputs, self.outputs), coords, layers)


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    own = values.copy()
    own.flags.writeable = False
    return own
