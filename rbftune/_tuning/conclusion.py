"""From a final fit to its record: the errors, the score, and whatever a user should be told."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Finding, extent, note, sum_by, warning
from rbftune._core import Folds
from rbftune._data.screening import about_values
from rbftune._model.bumps import place_bumps
from rbftune._model.fit import Fit
from rbftune._model.limits import Limits
from rbftune._model.training import Training
from rbftune._parts.part import changed
from rbftune._tuning import advice
from rbftune._tuning.diagnostics.thinness import about_thinness
from rbftune._tuning.diagnostics.values import (
    about_bounds,
    about_limits,
    about_misses,
    about_suspects,
)
from rbftune._tuning.exact_check import sketch_choices
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Record, Trial
from rbftune._tuning.settings import TunerSettings, filled_in
from rbftune._tuning.validated import ValidatedFit

DIAGNOSTICS = (about_bounds, about_thinness)
_ROUNDED = 0.02  # of the rows' spacing, within which a point is a row
_DIFFERS = 1.25  # the error over the area against that at the rows; less is within its uncertainty


def bare_fit(settings: TunerSettings, validated: ValidatedFit) -> Fit:
    """Enough to predict with."""
    data, surface = validated.candidate.rescaling.data(validated.data), validated.fitted.surface
    training = Training.of(settings, validated.data)
    named = data.flat, data.inputs, data.outputs, data.places
    fit = Fit(
        surface,
        data.space,
        None,
        *named,
        (),
        training,
        validated.link,
        limits=Limits(*settings.limits),
    )
    if settings.outliers != "confine" or (out := data.suspects) is None:
        return fit
    y = data.spread(data.y)
    y[out.rows] = out.spread(out.y)[out.rows]
    return fit.confining(place_bumps(data, out, surface.covariance.metric), y)


def as_fit(settings: TunerSettings, validated: ValidatedFit) -> Fit:
    fit, data, surface = bare_fit(settings, validated), validated.data, validated.fitted.surface
    findings = (
        *about_suspects(data, settings),
        *data.findings,
        *about_values(data.spread(data.y), fit.names, data.flat),
        *about_limits(data, fit.limits),
        *advice.about_tail(validated.method.data, surface.nodes.trend, surface.covariance.metric),
        *advice.about_constant_columns(data, surface.covariance.metric),
        *about_misses(validated),
    )
    calibration = validated.calibration(settings.calibration, settings.allowance)
    calibration = calibration and replace(calibration, piles=validated.piles(fit.limits))
    return replace(fit, calibration=calibration, findings=findings)


def conclude(
    settings: TunerSettings,
    validated: ValidatedFit,
    targets: Array | None,
    log: TrialLog,
    best: Trial,
    about_search: Sequence[Finding],
) -> Record:
    settings = filled_in(settings, validated.candidate, validated.data)
    record = Record(
        **_judged(changed(settings, degree=validated.method.trend.degree), validated, targets),
        trials=tuple(log.trials),
        best=best,
        bind=log.scorer.bind,
        sampled=[len(sample.nodes) for sample in log.scorer.samples] != [len(validated.data)],
        sketch_choices=sketch_choices(log),
        about_search=tuple(about_search),
    )
    return _diagnosed(record, validated)


def conclude_like(lead: Record, validated: ValidatedFit, targets: Array | None) -> Record:
    """For other outputs or rows, fitted with the settings that the search of `lead` found."""
    return _diagnosed(replace(lead, **_judged(lead.settings, validated, targets)), validated)


def _judged(
    settings: TunerSettings, validated: ValidatedFit, targets: Array | None
) -> dict[str, Any]:
    """The fields of a record that come from the fit."""
    (data, cv), fit = (validated.data, validated.candidate.cv), as_fit(settings, validated)
    folds = cast(Folds, validated.method.folds)
    found = within(fit.limits, data.y[folds.tested], validated.errors)
    errors = per_row([found], folds, len(data))
    scored = found[np.argsort(folds.tested, kind="stable")]
    findings = [] if cv.is_exact else [note("approximate_cv", name=cv.name)]
    in_area = None
    if targets is not None:
        if (expected := _at(targets := fit.space.place(targets), validated, errors)) is None:
            targets, findings = None, [*findings, warning("unmatched")]
        else:
            scored = expected
    elif validated.in_area is not None:
        expected = validated.expected(validated.in_area)
        differs = np.mean(expected**2, axis=0) > _DIFFERS**2 * np.mean(scored**2, axis=0)
        if (differs & (np.abs(expected).max(axis=0) > 1e-12 * np.abs(data.y).max(axis=0))).any():
            in_area = expected * settings.allowance
    findings += [*validated.fitted.findings, *advice.about_errors(data, errors, settings)]
    return {
        "settings": settings,
        "data": data,
        "fit": fit,
        "errors": errors,
        "z_scores": per_row([validated.z_scores], folds, len(data)),
        "scored": scored * settings.allowance,
        "in_area": in_area,
        "targets": targets,
        "folds": folds,
        "about_result": tuple(findings),
    }


def _at(targets: Array, validated: ValidatedFit, errors: Array) -> Array | None:
    """Errors such as these points will have. One that is a row has that row's CV error."""
    rows = np.flatnonzero(np.isfinite(errors).all(axis=1))
    points = validated.method.data.points[rows]
    spread = np.where(extent(points) > 0, points.std(axis=0), 1)
    tree = KDTree(points / spread, balanced_tree=False)
    spacings = tree.query(tree.data[:1000], k=[2])[0]
    gaps, nearest = tree.query(targets / spread)
    is_row = gaps <= _ROUNDED * np.median(spacings) + 1e-6
    wanted = np.isin(site := validated.data.site[rows], site[nearest[is_row]])
    at_rows, new = errors[rows[wanted]], targets[~is_row]
    if not len(new):
        return at_rows
    if (matched := validated.matched(new[np.lexsort(new.T)])) is None:
        return None
    expected = validated.expected(matched)
    count = len(expected) * (len(targets) - len(new)) // len(new)  # to keep the two in proportion
    return np.r_[expected, at_rows[np.linspace(0, len(at_rows) - 1, count).astype(int)]]


def _diagnosed(record: Record, validated: ValidatedFit) -> Record:
    warped = replace(record, data=validated.candidate.rescaling.data(record.data))
    return record.noting([finding for check in DIAGNOSTICS for finding in check(warped, validated)])


def within(limits: Limits, y: Array, errors: Array) -> Array:
    """The errors of predictions that stop at the limits."""
    return np.where(limits.passed_by(y - errors), y - limits.clip(y - errors), errors)


def per_row(repeats: Sequence[Array], folds: Folds, n: int) -> Array:
    """One error for each row. Several give their root mean square, with their mean's sign.

    Their mean would be the error of an ensemble, which is smaller than that of one fit.
    """
    rows, errors = np.tile(folds.tested, len(repeats)), np.concatenate(repeats)
    counts, combined = np.bincount(rows, minlength=n), np.full((n, errors.shape[1]), np.nan)
    combined[rows] = errors
    if (several := counts > 1).any():
        total, squares = (sum_by(rows, x, n)[several] for x in (errors, errors**2))
        combined[several] = np.copysign(np.sqrt(squares / counts[several, None]), total)
    return combined
