"""What a model consists of. Files, exports, reports and the command line read this record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rbftune._base import Array, DataError, Mask, UnsupportedError, chunks, name_rows
from rbftune._data.frame import Frame
from rbftune._methods.surface import Surface
from rbftune._model.calibration import Calibration
from rbftune._model.noiseless import without_noise
from rbftune._model.origin import Origin
from rbftune.transforms._link import Link

_CHUNK = 2**19  # coordinates handled at once


def finite(values: Array) -> Array:
    sound = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    if (bad := np.flatnonzero(~sound)).size:
        raise DataError(
            f"The prediction overflows in {name_rows(bad)}, far outside the training data. "
            "Check the units of those points."
        )
    return values


@dataclass(frozen=True)
class Fit:
    surface: Surface
    frame: Frame
    calibration: Calibration | None  # None where cross validation was not possible
    flat: bool  # whether y came as a vector
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    warnings: tuple[str, ...]
    link: Link | None = None  # under a transform, the surface and its calibration are of z
    origin: Origin | None = None  # None from a file of release 0.1.0

    @property
    def output_count(self) -> int:
        return self.surface.nodes.y.shape[1]

    def require_origin(self, what: str) -> Origin:
        if self.origin is None:
            raise UnsupportedError(
                f"This model has no {what}: its file is from a release that stored neither the "
                "tuner nor which rows were merged. Fit the model and save it again."
            )
        return self.origin

    def require_linear(self, what: str, remedy: str = 'Tune with transform="identity".') -> None:
        if self.link is not None:
            raise UnsupportedError(
                f"This model has no {what}: under the transform {self.link.transform.name!r}, its "
                f"prediction is not linear in y. {remedy} To keep the transform, apply it to y "
                "yourself."
            )

    @cached_property
    def surface_link(self) -> Link | None:
        """The link for the surface's uncertainty, as against a new measurement's."""
        if self.link is None or self.calibration is None:
            return self.link
        return without_noise(self.link, self.calibration.overall * self.surface.ridge)

    def fitted(self, table: Array, std: bool, noise: bool = True) -> tuple[Array, Array]:
        """The surface's own values (rows, outputs) and, if asked, their standard deviations."""
        if std and self.calibration is None:
            raise UnsupportedError(
                "This model has no standard deviation, because cross validation, which calibrates "
                "it, was not possible. Fit it on more points, or with smaller folds."
            )
        values, spread = (np.empty((n, self.output_count)) for n in (len(table), std * len(table)))
        for rows in chunks(len(table), _CHUNK // table.shape[1]):
            points = self.frame.place(table[rows])
            values[rows] = self.surface.derivatives(points, 0)[0]
            if std and self.calibration is not None:
                variances = self.surface.variances(points) + noise * self.surface.ridge
                spread[rows] = np.sqrt(variances[:, None] * self.calibration.at(points))
        return values, spread

    def predict(self, table: Array, std: bool = False, noise: bool = True) -> tuple[Array, Array]:
        """As `fitted`, in y's units."""
        values, spread = self.fitted(table, std, noise)
        if (link := self.link if noise else self.surface_link) is not None:
            for rows in chunks(len(table), _CHUNK // 32):
                if std:
                    spread[rows] = link.std(values[rows], spread[rows])
                values[rows] = link.mean(values[rows])
        return values, spread

    def layers(self, table: Array, wanted: Mask, std: bool, noise: bool = True) -> Array:
        """Predictions and then, if asked, their standard deviations; NaN in rows not `wanted`."""
        values = np.zeros((len(table), self.output_count * (1 + std)))
        values[wanted] = np.hstack(self.predict(table[wanted], std, noise)[: 1 + std])
        return np.where(wanted[:, None], finite(values), np.nan)

    def gradient(self, table: Array) -> Array:
        """(rows, outputs, inputs)."""
        slopes = np.empty((len(table), self.output_count, table.shape[1]))
        for rows in chunks(len(table), _CHUNK // (4 * table.shape[1])):
            values, found = self.surface.derivatives(self.frame.place(table[rows]), 1)
            found = found if self.link is None else found * self.link.slope(values)
            slopes[rows] = self.frame.pull_back(table[rows], found.transpose(1, 2, 0))
        return slopes

    def noise_level(self) -> float | Array:
        """Under a transform, its root mean square over the rows."""
        noise = np.zeros(self.output_count)
        if ridge := self.surface.ridge:
            noise += np.sqrt(self.calibration.overall * ridge) if self.calibration else np.nan
        if self.link is not None:
            z = self.link.forward(self.link.sample)
            noise *= np.sqrt(np.mean(self.link.slope(z) ** 2, axis=0))
        return float(noise[0]) if self.flat else noise
