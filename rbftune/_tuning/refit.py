"""New values at a model's own rows: on its factors where they serve, or else by a new fit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rbftune._base import Array, DataError, SettingsError, UnsolvableError, name_rows, note, warning
from rbftune._data.arrays import column_names, require_length
from rbftune._data.dataset import Dataset
from rbftune._data.folding import draw_folds
from rbftune._data.observations import check_values
from rbftune._data.recoding import Recodings
from rbftune._model.fit import Fit
from rbftune._model.fits import Fits
from rbftune._model.limits import Limits
from rbftune._model.origin import Origin
from rbftune._parts.part import changed
from rbftune._tuning.study import Study


class Spare:
    """The last new fit of a family of refits. Its factors serve values that merge other rows."""

    fit: Fit | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {}


def refit(fits: Fits, y: Any, spares: Sequence[Spare]) -> list[tuple[Fit, Dataset | None]]:
    """Each part, with its data if its calibration is still to be made from them."""
    gaps = len(fits.parts) == 1 and len(fits.parts[0].origin.gaps) > 0
    (values, flat), names = check_values(y, gaps), column_names(y)
    require_length("y", len(values), len(fits.parts[0].origin.stand_in))
    parts, places = fits.parts, fits.places
    if values.shape[1] != fits.output_count:
        if not fits.shares_parameters:
            raise DataError(
                f"The model's {fits.output_count} outputs have models of their own, and y has "
                f"{values.shape[1]}. Give a column for each, or refit one, as model[key]."
            )
        parts, places, spares = parts[:1], [np.arange(values.shape[1])], spares[:1]
    elif names and fits.outputs and sorted(names) == sorted({*fits.outputs}):
        places = [np.array([names.index(fits.outputs[k]) for k in own]) for own in places]
    found = []
    for part, own, spare in zip(parts, places, spares, strict=True):
        outputs = names and tuple(names[k] for k in own)
        part = replace(part, flat=flat, outputs=outputs, places=tuple(own.tolist()))
        new, pending = _refit_part(part, values[:, own], spare)
        found.append((new.confining(part.bumps, values[:, own]) if part.bumps else new, pending))
    return found


def _refit_part(fit: Fit, y: Array, spare: Spare) -> tuple[Fit, Dataset | None]:
    fit, data = _adapted(fit, _dataset(fit, fit.origin, y))
    tuner = fit.origin.tuner
    _require_domain(fit, data)
    if tuner.regularizer.needs_values or not (fit.link is None or _gives_errors(tuner, data)):
        return fit_afresh(fit, data), None
    for base in filter(None, (fit, spare.fit)):
        if np.array_equal(base.origin.stand_in, data.stand_in):
            with suppress(UnsolvableError):  # a new fit copes, or says why not
                return _on_factors(fit, base, data), data
    spare.fit = fit_afresh(fit, data)
    return spare.fit, None


def _gives_errors(tuner: Any, data: Dataset) -> bool:
    """A transform's mean needs the CV errors, and the factors give those of single rows."""
    if data.groups is not None or data.sites < len(data) or not tuner.regularizer.only_shifts:
        return False
    with suppress(SettingsError, DataError):
        folds = draw_folds(tuner.cv, data)
        return tuner.cv.uses_holdout and folds.is_leave_one_out and len(folds) == len(data)
    return False


def _adapted(fit: Fit, data: Dataset) -> tuple[Fit, Dataset]:
    """What was read off the first values must not hold new ones back."""
    origin, (low, high, inferred), notes = fit.origin, fit.limits, []
    if inferred and low is not None and data.y.min() < low:
        low, notes = None, [note("limit_lifted", value=low)]
    if inferred and high is not None and data.y.max() > high:
        high, notes = None, [*notes, note("limit_lifted", value=high)]
    link, own = fit.link, origin.tuner.transform
    if link and own.follows_data and not np.isfinite(own.forward(data.y)).all():
        own = own.moved_to(data.y, link.sample)
        link, notes = (
            replace(link, transform=own),
            [*notes, note("transform_moved", to=own.formula("y"))],
        )
    if not notes:
        return fit, data
    origin = replace(origin, settings=changed(origin.tuner, limits=(low, high), transform=own))
    fit = replace(fit, link=link, origin=origin, limits=Limits(low, high, inferred))
    return fit, replace(data, findings=(*data.findings, *notes))


def _require_domain(fit: Fit, data: Dataset) -> None:
    if fit.link is not None:
        try:
            Recodings(data, "none", fit.link.transform, fit.surface.covariance).check(data)
        except DataError as error:
            raise DataError(
                f"{error} A refit keeps the model's transform. For a model that takes any values, "
                'tune with transform="identity".'
            ) from None


def _on_factors(fit: Fit, base: Fit, data: Dataset) -> Fit:
    """`base` has the rows and the factors that suit these values."""
    origin = replace(base.origin, settings=fit.origin.settings)
    surface, values, link = base.surface, data.y, None
    if fit.link is not None:
        recodings = Recodings(data, "none", fit.link.transform, surface.covariance)
        recoding = recodings.bind(())
        values, link = recoding.values(values), recoding.link
    if len(surface.nodes) < len(data):
        values = origin.spread(len(surface.nodes)) @ values[data.stand_in]
    surface = surface.refit(values, origin.tuner.regularizer)
    if link is not None and base.link is not None:
        link = replace(link, noise_share=base.link.noise_share).smeared(surface.left_out())
    own: Any = {"surface": surface, "link": link, "origin": origin, "findings": data.findings}
    return replace(fit.ordinary, calibration=None, **own)


def fit_afresh(fit: Fit, data: Dataset) -> Fit:
    origin = fit.origin
    # The points are warped already, and the inputs may have new names.
    plain = changed(origin.tuner, warp="none", kernel=fit.surface.covariance.term().kernel)
    found = Study(plain, data).fit()
    own = replace(Origin.of(origin.tuner, data), gaps=origin.gaps)
    return replace(found, origin=own, limits=fit.limits)


def _dataset(fit: Fit, origin: Origin, y: Array) -> Dataset:
    gaps = np.isin(np.arange(len(y)), origin.gaps)
    if (moved := np.flatnonzero((np.isnan(y) != gaps[:, None]).any(axis=1))).size:
        raise DataError(
            f"A refit keeps the rows of the first fit, but y has NaN where that had a value, or "
            f"the reverse, in {name_rows(moved)}. Fit the model's tuner to X and the new y."
        )
    values, alone = np.nan_to_num(y), origin.given.apart(origin.stand_in < 0)
    first, stand_in, noise, notes = alone.merged(values)
    if fit.bumps is None and (out := np.flatnonzero((origin.stand_in < 0) & ~gaps)).size:
        notes.append(warning("still_discounted", out))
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
        given=origin.given,
        flat=fit.flat,
        inputs=fit.inputs,
        outputs=fit.outputs,
        places=fit.places,
        findings=tuple(notes),
    )
    return data.take(before >= 0) if (before < 0).any() else data
