"""The model of some outputs that share their parameters and their rows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rbftune._base import Array, DataError, Finding, UnsupportedError, chunks, name_rows
from rbftune._core.derivatives import Derivatives
from rbftune._data.dataset import output_names
from rbftune._data.input_space import InputSpace
from rbftune._methods.surface import Surface
from rbftune._model.bumps import Bumps
from rbftune._model.calibration import Calibration
from rbftune._model.distribution import Distribution
from rbftune._model.limits import Limits
from rbftune._model.means import mean_of
from rbftune._model.noiseless import without_noise
from rbftune._model.training import Training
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


def about_output(findings: Iterable[Finding], name: str) -> tuple[Finding, ...]:
    """Those that are not about another output."""
    return tuple(own for own in findings if own.figures.get("output", name) == name)


@dataclass(frozen=True)
class Fit:
    surface: Surface
    space: InputSpace
    calibration: Calibration | None  # None where cross validation was not possible
    flat: bool  # whether y came as a vector
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    places: tuple[int, ...]  # of its outputs among the caller's
    findings: tuple[Finding, ...]
    training: Training
    link: Link | None = None  # under a transform, the surface and its calibration are of z
    bumps: Bumps | None = None  # these two are in y's units
    limits: Limits = field(default_factory=Limits)

    @property
    def output_count(self) -> int:
        return self.surface.nodes.y.shape[1]

    @property
    def names(self) -> list[str]:
        return output_names(self.outputs, self.places, self.flat)

    @property
    def ordinary(self) -> "Fit":
        """The fit of the rows that are not suspect."""
        return replace(self, bumps=None)

    def confining(self, bumps: Bumps, y: Array) -> "Fit":
        """With these bumps at the heights that the caller's y asks for."""
        plain = replace(self.ordinary, limits=Limits()).derivatives(bumps.points, 0)[0]
        return replace(self, bumps=bumps.through(y, plain))

    def output(self, k: int) -> "Fit":
        """One output, as a vector."""
        link, bumps = self.link, self.bumps
        return replace(
            self,
            surface=self.surface.output(k),
            calibration=self.calibration and self.calibration.output(k),
            flat=True,
            outputs=self.outputs and (self.outputs[k],),
            places=(self.places[k],),
            findings=about_output(self.findings, self.names[k]),
            link=link and replace(link, sample=link.sample[:, [k]], variance=link.variance[[k]]),
            bumps=bumps and replace(bumps, heights=bumps.heights[:, [k]]),
        )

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

    def derivatives(self, points: Array, order: int) -> Derivatives:
        """Of the prediction, at placed points."""
        return self.in_units(points, self.surface.derivatives(points, order))

    def in_units(self, points: Array, z: Derivatives) -> Derivatives:
        """From the surface's derivatives to the prediction's."""
        found = z if self.link is None else mean_of(self.link, self.surface, points, z)
        if self.bumps is not None:
            bumps = self.bumps.derivatives(points, len(z) - 1)
            found = [own + more for own, more in zip(found, bumps, strict=True)]
        values = self.bounded(found[0])
        return [values, *(np.where(abs(values - found[0]) > 0, 0, each) for each in found[1:])]

    def bounded(self, values: Array) -> Array:
        """Within the limits and, beside a suspect row too, the transform's domain."""
        if self.bumps is not None and self.link is not None and self.link.floor is not None:
            values = np.maximum(values, self.link.floor)
        return self.limits.clip(values)

    def spread(self, points: Array, noise: bool, variances: Array | None = None) -> Array:
        """The standard deviation of the surface's own values, (points, outputs)."""
        variances = self.surface.variances(points) if variances is None else variances
        ridge = self.surface.ridge
        factors = self.require_calibration().at(points, variances + ridge)
        return np.sqrt((variances + noise * ridge)[:, None] * factors)

    def require_calibration(self) -> Calibration:
        if self.calibration is None:
            raise UnsupportedError(
                "This model has no standard deviation, because cross validation, which calibrates "
                "it, was not possible. Fit it on more points, or with smaller folds."
            )
        return self.calibration

    def centre(self, points: Array, z: Array) -> Array:
        """The prediction before any bumps and limits."""
        return z if self.link is None else mean_of(self.link, self.surface, points, [z])[0]

    def predict(self, table: Array, std: bool = False, noise: bool = True) -> Array:
        """(rows, outputs, 1), or with the standard deviation (rows, outputs, 2)."""
        found = np.empty((len(table), self.output_count, 1 + std))
        if std:
            self.require_calibration()
        for rows, own in self.distributions(table, noise):
            found[rows] = np.dstack([own.mean, own.std] if std else [own.mean])
        return found

    def values(self, table: Array) -> Array:
        return self.predict(table)[:, :, 0]

    def distributions(self, table: Array, noise: bool) -> Iterator[tuple[slice, Distribution]]:
        """Some rows at a time."""
        for rows in chunks(len(table), _CHUNK // table.shape[1]):
            yield rows, Distribution(self, self.space.place(table[rows]), noise)

    def gradient(self, table: Array) -> Array:
        """(rows, outputs, inputs)."""
        slopes = np.empty((len(table), self.output_count, table.shape[1]))
        for rows in chunks(len(table), _CHUNK // (4 * table.shape[1])):
            found = self.derivatives(self.space.place(table[rows]), 1)[1]
            slopes[rows] = self.space.pull_back(table[rows], found.transpose(1, 2, 0))
        return slopes

    def noise_level(self) -> Array:
        """Under a transform, its root mean square over the rows."""
        noise = np.zeros(self.output_count)
        if ridge := self.surface.ridge:
            noise += np.sqrt(self.calibration.overall * ridge) if self.calibration else np.nan
        if self.link is not None:
            z = self.link.forward(self.link.sample)
            noise *= np.sqrt(np.mean(self.link.slope(z) ** 2, axis=0))
        return noise
