"""From a final fit to its record: the errors, the score, and whatever a user should be told."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from rbftune._base import Array, sum_by
from rbftune._core import Folds, by_row
from rbftune._data.oddities import about_values
from rbftune._model.fit import Fit
from rbftune._model.origin import Origin
from rbftune._parts.part import changed
from rbftune._tuning import advice
from rbftune._tuning.doubts.reach import about_reach, about_thinness
from rbftune._tuning.doubts.values import about_bounds, about_misses
from rbftune._tuning.evidence import Evidence
from rbftune._tuning.matched import errors_at
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Record, Trial
from rbftune._tuning.settings import TunerSettings, filled_in
from rbftune._tuning.sketch_check import sketch_choices

DOUBTS = (about_reach, about_bounds, about_thinness)


def as_fit(settings: TunerSettings, evidence: Evidence) -> Fit:
    data, surface = evidence.data, evidence.fitted.surface
    names = [data.output_name(k) for k in range(data.y.shape[1])]
    names = names if data.outputs or data.flat else [name.capitalize() for name in names]
    notes = (
        *data.notes,
        *about_values(data.like_y(data.y).reshape(-1, len(names)), names),
        *advice.about_tail(data, surface.nodes.trend),
        *advice.about_constant_columns(data, surface.covariance.epsilon),
        *about_misses(evidence),
    )
    calibration = evidence.calibration(settings.calibration, settings.allowance)
    named = data.flat, data.inputs, data.outputs
    return Fit(
        surface, data.frame, calibration, *named, notes, evidence.link, Origin.of(settings, data)
    )


def conclude(
    settings: TunerSettings, evidence: Evidence, log: TrialLog, best: Trial, targets: Array | None
) -> Record:
    (data, chosen), notes = (evidence.data, evidence.candidate), []
    folds, found = cast(Folds, evidence.method.folds), evidence.errors
    errors, scored = per_row([found], folds, len(data)), by_row(found, folds.tested)
    if not chosen.cv.is_exact:
        notes.append(f"The CV scheme {chosen.cv.name!r} only approximates real refits.")
    if targets is not None:
        matched = errors_at(evidence, targets := data.frame.place(targets), in_units=True)
        if matched is None:
            notes.append("No folds could be matched to the points at, so the score is the CV's.")
            targets = None
        else:
            scored = by_row(matched, np.arange(len(matched)))
    settings = changed(filled_in(settings, chosen, data), degree=evidence.method.trend.degree)
    record = Record(
        settings=settings,
        data=data,
        fit=as_fit(settings, evidence),
        errors=errors,
        score=float(chosen.criterion.loss(scored * settings.allowance)),
        targets=targets,
        trials=tuple(log.trials),
        best=best,
        bind=log.scorer.bind,
        folds=folds,
        sampled=[len(sample.nodes) for sample in log.scorer.samples] != [len(data)],
        sketch_choices=sketch_choices(log),
        notes=(*notes, *evidence.fitted.caveats, *advice.about_errors(data, errors, settings)),
    )
    return record.noting(after=[note for doubt in DOUBTS for note in doubt(record, evidence)])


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
