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
from rbftune._data.rescaling import Rescalings
from rbftune._methods.sloped import require_values_alone
from rbftune._model.fit import Fit
from rbftune._model.fits import Fits
from rbftune._model.limits import Limits
from rbftune._model.training import Training
from rbftune._parts.part import changed
from rbftune._tuning.study import Study


class LastFit:
    """The last new fit of a family of refits. Its factors serve values that merge other rows."""

    fit: Fit | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {}


def refit(fits: Fits, y: Any, last_fits: Sequence[LastFit]) -> list[tuple[Fit, Dataset | None]]:
    """Each part, with its data if its calibration is still to be made from them."""
    for part in fits.parts:
        require_values_alone(part.surface, "refit")
        part.training.tuner  # noqa: B018 (without it, nothing else about y matters)
    gaps = len(fits.parts) == 1 and len(fits.parts[0].training.gaps) > 0
    (values, flat), names = check_values(y, gaps), column_names(y)
    require_length("y", len(values), len(fits.parts[0].training.stand_in))
    parts, places = fits.parts, fits.places
    if values.shape[1] != fits.output_count:
        if not fits.shares_parameters:
            raise DataError(
                f"The model's {fits.output_count} outputs have models of their own, and y has "
                f"{values.shape[1]}. Give a column for each, or refit one, as model[key]."
            )
        parts, places, last_fits = parts[:1], [np.arange(values.shape[1])], last_fits[:1]
    elif names and fits.outputs and sorted(names) == sorted({*fits.outputs}):
        places = [np.array([names.index(fits.outputs[k]) for k in own]) for own in places]
    found = []
    for part, own, last in zip(parts, places, last_fits, strict=True):
        outputs = names and tuple(names[k] for k in own)
        part = replace(part, flat=flat, outputs=outputs, places=tuple(own.tolist()))
        new, pending = _refit_part(part, values[:, own], last)
        found.append((new.confining(part.bumps, values[:, own]) if part.bumps else new, pending))
    return found


def _refit_part(fit: Fit, y: Array, last: LastFit) -> tuple[Fit, Dataset | None]:
    fit, data = _adapted(fit, _dataset(fit, fit.training, y))
    tuner = fit.training.tuner
    _require_domain(fit, data)
    if tuner.regularizer.needs_values or not (fit.link is None or _gives_errors(tuner, data)):
        return fit_afresh(fit, data), None
    for base in filter(None, (fit, last.fit)):
        if np.array_equal(base.training.stand_in, data.stand_in):
            with suppress(UnsolvableError):  # a new fit copes, or says why not
                return _on_factors(fit, base, data), data
    last.fit = fit_afresh(fit, data)
    return last.fit, None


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
    training, (low, high, inferred), notes = fit.training, fit.limits, []
    if inferred and low is not None and data.y.min() < low:
        low, notes = None, [note("limit_lifted", value=low)]
    if inferred and high is not None and data.y.max() > high:
        high, notes = None, [*notes, note("limit_lifted", value=high)]
    link, own = fit.link, training.tuner.transform
    if link and own.follows_data and not np.isfinite(own.forward(data.y)).all():
        own = own.moved_to(data.y, link.sample)
        link = replace(link, transform=own)
        notes = [*notes, note("transform_moved", to=own.formula("y"))]
    if not notes:
        return fit, data
    training = replace(
        training, settings=changed(training.tuner, limits=(low, high), transform=own)
    )
    fit = replace(fit, link=link, training=training, limits=Limits(low, high, inferred))
    return fit, replace(data, findings=(*data.findings, *notes))


def _require_domain(fit: Fit, data: Dataset) -> None:
    if fit.link is not None:
        try:
            Rescalings(data, "none", fit.link.transform, fit.surface.covariance).check(data)
        except DataError as error:
            raise DataError(
                f"{error} A refit keeps the model's transform. For a model that takes any values, "
                'tune with transform="identity".'
            ) from None


def _on_factors(fit: Fit, base: Fit, data: Dataset) -> Fit:
    """`base` has the rows and the factors that suit these values."""
    training = replace(base.training, settings=fit.training.settings)
    surface, values, link = base.surface, data.y, None
    if fit.link is not None:
        rescalings = Rescalings(data, "none", fit.link.transform, surface.covariance)
        rescaling = rescalings.bind(())
        values, link = rescaling.values(values), rescaling.link
    if len(surface.nodes) < len(data):
        values = training.spread(len(surface.nodes)) @ values[data.stand_in]
    surface = surface.refit(values, training.tuner.regularizer)
    if link is not None and base.link is not None:
        link = replace(link, noise_share=base.link.noise_share).smeared(surface.left_out())
    own: Any = {"surface": surface, "link": link, "training": training, "findings": data.findings}
    return replace(fit.ordinary, calibration=None, **own)


def fit_afresh(fit: Fit, data: Dataset) -> Fit:
    training = fit.training
    # The points are warped already, and the inputs may have new names.
    plain = changed(training.tuner, warp="none", kernel=fit.surface.covariance.term().kernel)
    found = Study(plain, data).fit()
    own = replace(Training.of(training.tuner, data), gaps=training.gaps)
    return replace(found, training=own, limits=fit.limits)


def _dataset(fit: Fit, training: Training, y: Array) -> Dataset:
    gaps = np.isin(np.arange(len(y)), training.gaps)
    if (moved := np.flatnonzero((np.isnan(y) != gaps[:, None]).any(axis=1))).size:
        raise DataError(
            f"A refit keeps the rows of the first fit, but y has NaN where that had a value, or "
            f"the reverse, in {name_rows(moved)}. Fit the model's tuner to X and the new y."
        )
    values, alone = np.nan_to_num(y), training.given.apart(training.stand_in < 0)
    first, stand_in, noise, notes = alone.merged(values)
    if fit.bumps is None and (out := np.flatnonzero((training.stand_in < 0) & ~gaps)).size:
        notes.append(warning("still_discounted", out))
    before, nodes = training.stand_in[first], fit.surface.nodes
    points: Array = nodes.points[training.node_of(len(nodes))[before]]
    data = Dataset(
        X=training.X[before],
        points=points,
        y=values[first],
        noise=noise,
        site=alone.site[first],
        first=first,
        stand_in=stand_in,
        groups=training.groups,
        space=fit.space,
        given=training.given,
        flat=fit.flat,
        inputs=fit.inputs,
        outputs=fit.outputs,
        places=fit.places,
        findings=tuple(notes),
    )
    return data.take(before >= 0) if (before < 0).any() else data
