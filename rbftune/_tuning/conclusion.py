"""From a final fit to its record: the errors, the score, and whatever a user should be told."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Finding, extent, note, sum_by, warning
from rbftune._core import Folds
from rbftune._data.oddities import about_values
from rbftune._model.bumps import place_bumps
from rbftune._model.fit import Fit
from rbftune._model.limits import Limits
from rbftune._model.origin import Origin
from rbftune._parts.part import changed
from rbftune._tuning import advice
from rbftune._tuning.doubts.thinness import about_thinness
from rbftune._tuning.doubts.values import about_bounds, about_limits, about_misses, about_suspects
from rbftune._tuning.evidence import Evidence
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Record, Trial
from rbftune._tuning.settings import TunerSettings, filled_in
from rbftune._tuning.sketch_check import sketch_choices

DOUBTS = (about_bounds, about_thinness)
_ROUNDED = 0.02  # of the rows' spacing, within which a point is a row
_DIFFERS = 1.25  # the error over the area against that at the rows; less is within its uncertainty


def bare_fit(settings: TunerSettings, evidence: Evidence) -> Fit:
    """Enough to predict with."""
    data, surface = evidence.candidate.recoding.data(evidence.data), evidence.fitted.surface
    origin = Origin.of(settings, evidence.data)
    named = data.flat, data.inputs, data.outputs, data.places
    fit = Fit(
        surface,
        data.frame,
        None,
        *named,
        (),
        origin,
        evidence.link,
        limits=Limits(*settings.limits),
    )
    if settings.outliers != "confine" or (out := data.suspects) is None:
        return fit
    y = data.spread(data.y)
    y[out.rows] = out.spread(out.y)[out.rows]
    return fit.confining(place_bumps(data, out, surface.covariance.metric), y)


def as_fit(settings: TunerSettings, evidence: Evidence) -> Fit:
    fit, data, surface = bare_fit(settings, evidence), evidence.data, evidence.fitted.surface
    findings = (
        *about_suspects(data, settings),
        *data.findings,
        *about_values(data.spread(data.y), fit.names, data.flat),
        *about_limits(data, fit.limits),
        *advice.about_tail(evidence.method.data, surface.nodes.trend, surface.covariance.metric),
        *advice.about_constant_columns(data, surface.covariance.metric),
        *about_misses(evidence),
    )
    calibration = evidence.calibration(settings.calibration, settings.allowance)
    return replace(fit, calibration=calibration, findings=findings)


def conclude(
    settings: TunerSettings,
    evidence: Evidence,
    targets: Array | None,
    log: TrialLog,
    best: Trial,
    about_search: Sequence[Finding],
) -> Record:
    settings = filled_in(settings, evidence.candidate, evidence.data)
    record = Record(
        **_judged(changed(settings, degree=evidence.method.trend.degree), evidence, targets),
        trials=tuple(log.trials),
        best=best,
        bind=log.scorer.bind,
        sampled=[len(sample.nodes) for sample in log.scorer.samples] != [len(evidence.data)],
        sketch_choices=sketch_choices(log),
        about_search=tuple(about_search),
    )
    return _doubted(record, evidence)


def conclude_like(lead: Record, evidence: Evidence, targets: Array | None) -> Record:
    """For other outputs or rows, fitted with the settings that the search of `lead` found."""
    return _doubted(replace(lead, **_judged(lead.settings, evidence, targets)), evidence)


def _judged(settings: TunerSettings, evidence: Evidence, targets: Array | None) -> dict[str, Any]:
    """The fields of a record that come from the fit."""
    (data, cv), fit = (evidence.data, evidence.candidate.cv), as_fit(settings, evidence)
    folds = cast(Folds, evidence.method.folds)
    found = within(fit.limits, data.y[folds.tested], evidence.errors)
    errors, scored = (
        per_row([found], folds, len(data)),
        found[np.argsort(folds.tested, kind="stable")],
    )
    findings = [] if cv.is_exact else [note("approximate_cv", name=cv.name)]
    in_area = None
    if targets is not None:
        if (expected := _at(targets := fit.frame.place(targets), evidence, errors)) is None:
            targets, findings = None, [*findings, warning("unmatched")]
        else:
            scored = expected
    elif evidence.in_area is not None:
        expected = evidence.expected(evidence.in_area)
        differs = np.mean(expected**2, axis=0) > _DIFFERS**2 * np.mean(scored**2, axis=0)
        if (differs & (np.abs(expected).max(axis=0) > 1e-12 * np.abs(data.y).max(axis=0))).any():
            in_area = expected * settings.allowance
    findings += [*evidence.fitted.findings, *advice.about_errors(data, errors, settings)]
    return {
        "settings": settings,
        "data": data,
        "fit": fit,
        "errors": errors,
        "scored": scored * settings.allowance,
        "in_area": in_area,
        "targets": targets,
        "folds": folds,
        "about_result": tuple(findings),
    }


def _at(targets: Array, evidence: Evidence, errors: Array) -> Array | None:
    """Errors such as these points will have. One that is a row has that row's CV error."""
    rows = np.flatnonzero(np.isfinite(errors).all(axis=1))
    points = evidence.method.data.points[rows]
    spread = np.where(extent(points) > 0, points.std(axis=0), 1)
    tree = KDTree(points / spread, balanced_tree=False)
    spacings = tree.query(tree.data[:1000], k=[2])[0]
    gaps, nearest = tree.query(targets / spread)
    is_row = gaps <= _ROUNDED * np.median(spacings) + 1e-6
    wanted = np.isin(site := evidence.data.site[rows], site[nearest[is_row]])
    at_rows, new = errors[rows[wanted]], targets[~is_row]
    if not len(new):
        return at_rows
    if (matched := evidence.matched(new[np.lexsort(new.T)])) is None:
        return None
    expected = evidence.expected(matched)
    count = len(expected) * (len(targets) - len(new)) // len(new)  # to keep the two in proportion
    return np.r_[expected, at_rows[np.linspace(0, len(at_rows) - 1, count).astype(int)]]


def _doubted(record: Record, evidence: Evidence) -> Record:
    warped = replace(record, data=evidence.candidate.recoding.data(record.data))
    return record.noting([finding for doubt in DOUBTS for finding in doubt(warped, evidence)])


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
