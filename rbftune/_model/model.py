"""The fitted model."""

import os
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from rbftune._base.errors import DataError, UnsupportedError
from rbftune._base.types import Array
from rbftune._base.wording import listing, name_rows
from rbftune._data.arrays import as_table
from rbftune._data.frame import Frame, require_on_globe
from rbftune._methods.surface import Surface, chunks

if TYPE_CHECKING:
    from scipy.interpolate import RBFInterpolator

_CHUNK = 2**19  # coordinates handled at once


class Model:
    """A fitted surface. Get one from `Result.model`, `Tuner.fit` or `rbftune.load`.

    Attributes:
        inputs: The names of the input columns, if the training data had names.
        outputs: The names of the outputs, likewise.
        warnings: What was done to the data to fit it, as sentences.
    """

    def __init__(
        self,
        surface: Surface,
        frame: Frame,
        variance: Array | None,
        *,
        flat: bool,
        inputs: tuple[str, ...] | None,
        outputs: tuple[str, ...] | None,
        warnings: tuple[str, ...],
    ) -> None:
        self._surface, self._frame, self._flat = surface, frame, flat
        # For each output, the factor that gives the CV errors a mean squared z-score of one.
        self._variance = variance
        self.inputs, self.outputs, self.warnings = inputs, outputs, warnings

    def __repr__(self) -> str:
        system = self._surface.system
        return (
            f"<rbftune.Model: {system._kernel.name}, {self._surface.centre_count:,} centres, "
            f"{self._frame.inputs} in, {system.y.shape[1]} out>"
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
        table, surface = self._checked(X), self._surface
        if return_std and self._variance is None:
            raise UnsupportedError(
                "This model has no standard deviation, because cross validation, which calibrates "
                "it, was not possible. Fit it on more points, or with smaller folds."
            )
        values = np.empty((len(table), surface.system.y.shape[1]))
        std = np.empty_like(values) if return_std else None
        for rows in chunks(len(table), _CHUNK // table.shape[1]):
            points = self._frame.place(table[rows])
            values[rows] = surface.values(points)
            if std is not None:
                variances = surface.variances(points) + include_noise * surface.system.ridge
                std[rows] = np.sqrt(np.outer(variances, np.asarray(self._variance)))
        values = self._shaped(values)
        return values if std is None else (values, self._shaped(std))

    def gradient(self, X: Any) -> Array:
        """The slopes at new points, per unit of each input: (n, d), or (n, m, d).

        The last axis follows the training columns. At the cusp of a rough kernel, that centre
        adds no slope.
        """
        table = self._checked(X)
        slopes = np.empty((len(table), self._surface.system.y.shape[1], table.shape[1]))
        for rows in chunks(len(table), _CHUNK // (4 * table.shape[1])):
            found = self._surface.slopes(self._frame.place(table[rows]))
            slopes[rows] = self._frame.pull_back(table[rows], found)
        return self._shaped(slopes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file that `rbftune.load` opens. It holds data only."""
        from rbftune._storage import save

        save(self, path)

    def to_scipy(self) -> "RBFInterpolator":
        """A scipy interpolator with the same predictions, or an error that says why none exists."""
        from rbftune._model.scipy_export import to_scipy

        return to_scipy(self)

    def _noise_level(self) -> float | Array:
        variance = np.nan * self._surface.system.y[0] if self._variance is None else self._variance
        ridge = self._surface.system.ridge
        noise = np.sqrt(variance * ridge) if ridge else np.zeros_like(variance)
        return float(noise[0]) if self._flat else noise

    def _shaped(self, values: Array) -> Array:
        if (
            bad := np.flatnonzero(~np.isfinite(values).all(axis=tuple(range(1, values.ndim))))
        ).size:
            raise DataError(
                f"The prediction overflows in {name_rows(bad)}, far outside the training data. "
                "Check the units of those points."
            )
        return values[:, 0] if self._flat else values

    def _checked(self, X: Any) -> Array:
        labels = tuple(getattr(X, "columns", ()))
        names = tuple(map(str, labels))
        # Labels that are not text count as names only if they are the model's.
        named = any(isinstance(label, str) for label in labels) or {*names} >= {
            *(self.inputs or ())
        }
        if self.inputs and names != self.inputs and named:
            if missing := [repr(name) for name in self.inputs if name not in names]:
                raise DataError(
                    f"X has no column named {listing(missing)}. The model's inputs are "
                    f"{listing(self.inputs, 50)}. Rename the columns, or pass a plain array."
                )
            if twice := [repr(name) for name in self.inputs if names.count(name) > 1]:
                raise DataError(f"X has several columns named {listing(twice)}. Keep one of each.")
            X = X[[labels[names.index(name)] for name in self.inputs]]
        table, flat = as_table("X", X)
        if table.shape[1] != (wanted := self._frame.inputs):
            hint = " For a single point, pass [point]." if flat else ""
            raise DataError(
                f"The model takes {wanted} columns, but X has {table.shape[1]}. "
                f"Give one row for each point.{hint}"
            )
        if self._frame.lonlat:
            require_on_globe(table)
        return table
