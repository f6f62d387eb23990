"""New values at a model's own rows: on its factors where they serve, or else by a new fit."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, UnsolvableError, name_rows
from rbftune._data import oddities
from rbftune._data.arrays import as_table, column_names, require_length
from rbftune._data.dataset import Dataset
from rbftune._data.recoding import Recodings
from rbftune._model.fit import Fit
from rbftune._model.origin import Above, Origin
from rbftune._parts.part import changed
from rbftune.cv import Loocv
from rbftune.regularizers._base import only_shifts


class Spare:
    """The last new fit of a family of refits. Its factors serve values that merge other rows."""

    fit: Fit | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {}


def refit(fit: Fit, y: Any, spare: Spare) -> tuple[Fit, Dataset | None]:
    """Also returns the data, if the calibration is still to be made from them."""
    origin = fit.require_origin("refit")
    data, tuner = _dataset(fit, origin, y), origin.tuner
    # A transform's mean needs the CV errors, and the factors give those of single rows.
    single_rows = type(tuner.cv) is Loocv and data.groups is None and data.sites == len(data)
    gives_errors = single_rows and only_shifts(tuner.regularizer)
    _require_domain(fit, data)
    if tuner.regularizer.needs_values or not (fit.link is None or gives_errors):
        return fit_afresh(fit, data), None
    for base in filter(None, (fit, spare.fit)):
        if np.array_equal(base.require_origin("refit").stand_in, data.stand_in):
            with suppress(UnsolvableError):  # a new fit copes, or says why not
                return _on_factors(base, data), data
    spare.fit = fit_afresh(fit, data)
    return spare.fit, None


def _require_domain(fit: Fit, data: Dataset) -> None:
    if fit.link is not None:
        try:
            Recodings(data, "none", fit.link.transform, fit.surface.covariance).check(data)
        except DataError as error:
            raise DataError(
                f"{error} A refit keeps the model's transform. For a model that takes any values, "
                'tune with transform="identity".'
            ) from None


def _on_factors(fit: Fit, data: Dataset) -> Fit:
    origin, surface, values, link = fit.require_origin("refit"), fit.surface, data.y, None
    if fit.link is not None:
        recodings = Recodings(data, "none", fit.link.transform, surface.covariance)
        recoding = recodings.bind(())
        values, link = recoding.values(values), recoding.link
    if len(surface.nodes) < len(data):
        values = origin.spread(len(surface.nodes)) @ values[data.stand_in]
    surface = surface.refit(values, origin.tuner.regularizer)
    link = None if link is None else link.smeared(surface.left_out())
    named = data.flat, data.inputs, data.outputs, data.notes
    return Fit(surface, fit.frame, None, *named, link, origin)


def fit_afresh(fit: Fit, data: Dataset) -> Fit:
    origin = fit.require_origin("refit")
    found: Fit = Above.fit(changed(origin.tuner, warp="none"), data)  # the points are warped
    return replace(found, origin=Origin.of(origin.settings, data))


def _dataset(fit: Fit, origin: Origin, y: Any) -> Dataset:
    (values, flat), given = as_table("y", y), origin.given
    require_length("y", len(values), n := len(origin.stand_in))
    oddities.refuse_fills("y", values)
    alone = given
    if (out := np.flatnonzero(origin.stand_in < 0)).size:  # these must stand for no other row
        site = np.where(origin.stand_in < 0, n + np.arange(n), given.site)
        alone = given._replace(site=np.unique(site, return_inverse=True)[1])
    first, stand_in, noise, notes = alone.merged(values)
    if out.size:
        notes.append(f"The first fit's outliers are still left out: {name_rows(out, 40)}.")
    before, nodes = origin.stand_in[first], fit.surface.nodes
    points: Array = nodes.points[origin.node_of(len(nodes))[before]]
    data = Dataset(
        X=origin.X[before],
        points=points,
        y=values[first],
        noise=noise,
        site=alone.site[first],
        first=first,
        stand_in=stand_in,
        groups=origin.groups,
        frame=fit.frame,
        given=given,
        flat=flat,
        inputs=fit.inputs,
        outputs=column_names(y),
        notes=tuple(notes),
    )
    return data.take(before >= 0) if out.size else data
