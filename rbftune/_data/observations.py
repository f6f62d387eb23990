"""The caller's arrays, checked. A set of outputs makes a `Dataset` of the rows that have them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rbftune._base import EPS, Array, DataError, Finding, Index, bounds, extent, note
from rbftune._data import screening
from rbftune._data.arrays import as_groups, as_sigma, as_table, column_names, require_length
from rbftune._data.columns import Column, about_labels, read_columns
from rbftune._data.crs import parse_crs
from rbftune._data.dataset import Dataset, output_names
from rbftune._data.geometry import with_coordinates
from rbftune._data.gradients import check_gradients, slopes_of, without_idle
from rbftune._data.input_space import InputSpace, as_points, require_on_globe
from rbftune._data.names import is_north_first, named_pair
from rbftune._data.repeats import Given
from rbftune._data.sites import find_sites

_SMALLEST = 1e-150  # squares must not underflow


@dataclass(frozen=True)
class Observations:
    """Arrays have the caller's rows. The fields are as in `Dataset`."""

    X: Array
    points: Array
    y: Array  # with NaN where an output was not measured
    groups: Index | None
    space: InputSpace
    given: Given
    flat: bool
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    findings: tuple[Finding, ...]
    gradients: Array | None = None  # (rows, inputs, outputs), with NaN where there is none

    @property
    def places(self) -> tuple[int, ...]:
        return tuple(range(self.y.shape[1]))

    @property
    def names(self) -> list[str]:
        return output_names(self.outputs, self.places, self.flat)

    def gaps_of(self, place: int) -> bytes:
        """Equal for outputs that lack the same values and slopes."""
        arrays = [own for own in (self.y, self.gradients) if own is not None]
        return b"".join(np.isnan(own[..., place]).tobytes() for own in arrays)

    def dataset(self, places: Sequence[int]) -> Dataset:
        """Of the rows in which all these outputs were measured, with rows that repeat merged."""
        y = self.y[:, list(places)]
        lacking = np.asarray(np.isnan(y).any(axis=1))
        given = self.given.apart(lacking)
        first, stand_in, noise, findings = given.merged(np.nan_to_num(y))
        for place, gaps in zip(places, np.isnan(y).T, strict=True):
            if gaps.any():
                findings.append(note("unmeasured", np.flatnonzero(gaps), output=self.names[place]))
        slopes = None
        if self.gradients is not None:
            own = self.gradients[:, :, list(places)]
            slopes = slopes_of(own, stand_in, self.X[first], self.space)
        data = Dataset(
            X=self.X[first],
            points=self.points[first],
            y=y[first],
            noise=noise,
            site=given.site[first],
            first=first,
            stand_in=stand_in,
            groups=self.groups,
            space=self.space,
            given=self.given,
            flat=self.flat,
            inputs=self.inputs,
            outputs=self.outputs and tuple(self.outputs[place] for place in places),
            places=tuple(places),
            findings=(*findings, *self.findings),
            slopes=slopes,
        )
        return data.take(~lacking[first]) if lacking.any() else data


def check_values(y: Any, gaps: bool = False) -> tuple[Array, bool]:
    """As a table, and whether it came as a vector. Several outputs may always have gaps."""
    (values, flat), names = as_table("y", y, gaps=True, alone=gaps), column_names(y)
    screening.refuse_codes("y", values, names)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    if (empty := np.flatnonzero(counts < min(len(values), 2))).size:
        name, what = names[empty[0]] if names else empty[0], ("no value at all", "only one value")
        raise DataError(f"y has {what[counts[empty[0]]]} in column {name}. Leave that output out.")
    return values, flat


def check_data(
    X: Any,
    y: Any,
    groups: Any = None,
    sigma: Any = None,
    lonlat: bool = False,
    drift: Sequence[Column] = (),
    categories: Sequence[Column] = (),
    gradients: Any = None,
    crs: str | None = None,
) -> Observations:
    """The caller's arrays are never changed."""
    beside = {"y": y, "groups": groups, "sigma": sigma, "gradients": gradients}
    screening.require_one_order("X", X, beside)
    X = with_coordinates(X, crs and parse_crs(crs), "X")
    (columns, table), (values, flat) = read_columns(X, drift, categories), check_values(y)
    n = len(table)
    if not n:
        raise DataError("X has no rows. At least 2 points are needed.")
    if n != len(values) == table.shape[1] > 1:
        raise DataError(
            f"X has {n} rows but y has {len(values)}, as many as X has columns. "
            "Give one row for each point: transpose X."
        )
    require_length("y", len(values), n)
    screening.refuse_codes("X", table, column_names(X))
    labels = None if groups is None else as_groups(groups, n)
    spread = None if sigma is None else as_sigma(sigma, n).copy()

    inputs, columns = column_names(X), columns.renumbered(table, values)
    if crs and len(columns.axes) - len(columns.dates) < 2:
        raise DataError("crs is that of two coordinates, and X has fewer. Leave it out.")
    if lonlat and inputs:
        _require_longitude_first([inputs[k] for k in columns.axes])
    if lonlat:
        require_on_globe(columns.positions(table))
    points, dim = as_points(table, columns, lonlat), len(columns.axes) + lonlat
    low, high = bounds(points)
    # A column that varies only in its last bits is constant, not a tiny axis to be magnified.
    points = np.where(high - low <= 16 * EPS * np.maximum(high, -low), (low + high) / 2, points)
    for name, spans in (("X", extent(points)), ("y", np.nanmax(values, 0) - np.nanmin(values, 0))):
        if ((spans > 0) & (spans < _SMALLEST)).any():
            raise DataError(f"A column of {name} spans less than {_SMALLEST:g}. Change its units.")
    notes = about_labels(columns, table, inputs, categories)
    notes += [] if lonlat else screening.about_strays(points[:, :dim])
    if gradients is not None:
        gradients = check_gradients(gradients, columns, inputs, values.shape)
        gradients, idle = without_idle(gradients, columns, table)
        names = [inputs[k] if inputs else f"column {k}" for k in idle]
        notes += [note("idle_slopes", inputs=names)] * bool(names)
    site, leaders, slack = find_sites(points, one_scale=3 * lonlat)
    centre = (low + high) / 2
    centre[dim : dim + len(columns.categories)] = 0
    return Observations(
        X=table[leaders[site]],
        points=points[leaders[site]] - centre,
        y=values,
        groups=labels,
        space=InputSpace(centre, lonlat, columns, crs=crs),
        given=Given(site, spread, slack),
        flat=flat,
        inputs=inputs,
        outputs=column_names(y),
        findings=tuple(notes),
        gradients=gradients,
    )


def _require_longitude_first(names: list[str]) -> None:
    east, north = (1, 0) if is_north_first(names[:2]) else named_pair(names) or (0, 1)
    if (east, north) != (0, 1) and not is_north_first(names[1::-1]):
        raise DataError(
            f"A model in degrees takes longitude first, but the inputs are {names[0]!r} and then "
            f"{names[1]!r}. Begin with {names[east]!r} and {names[north]!r}."
        )
