"""Use the gradients only where they agree with the values, and predict no worse than those."""

from collections.abc import Callable, Set
from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import Finding, TooLargeError, extent, linalg, note, warning
from rbftune._data.dataset import Dataset
from rbftune._methods.sloped import FEWER_SLOPES
from rbftune._parts.part import changed
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.usable_slopes import with_usable_slopes


def with_sound_gradients(
    choose: Callable[[TunerSettings], Record], given: TunerSettings, named: Set[str], data: Dataset
) -> Record:
    """`choose` is the recipe. A model of the values alone is the first judge of the slopes."""
    if (slopes := (data := with_usable_slopes(given, data)).slopes) is None:
        return choose(given)
    if data.size > thresholds.MOST_WITH_SLOPES:
        raise TooLargeError(
            f"{len(data):,} values and {len(slopes):,} slopes are past the limit of "
            f"{thresholds.MOST_WITH_SLOPES:,} for one system. {FEWER_SLOPES}"
        )
    if "ignored_gradients" in named:
        return choose(given)

    def without(axes: Set[int]) -> Record:
        keys = [data.axis_key(axis + data.space.lonlat) for axis in sorted(axes)]
        return choose(changed(given, ignored_gradients=keys))

    every = {*slopes.axes.tolist()}
    alone = found = without(every)
    wrong, ignored = contradicted(alone, data), every
    while ignored != {*wrong}:  # with the sound slopes, a model can judge weaker inputs too
        ignored = {*wrong}
        found = alone if ignored == every else without(ignored)
        wrong = contradicted(found, data) | wrong
    findings: list[Finding] = []
    if wrong:
        names = [data.axis_name(axis + data.space.lonlat) for axis in sorted(wrong)]
        how = [f"{name} ({wrong[axis]})" for name, axis in zip(names, sorted(wrong), strict=True)]
        findings.append(warning("contradicting_slopes", inputs=how))
    if found.score > thresholds.SLOPES_HARM * alone.score:
        findings.append(note("useless_slopes", with_them=found.score, alone=alone.score))
        found = alone
    return replace(found, fit=replace(found.fit, findings=(*found.fit.findings, *findings)))


def contradicted(record: Record, data: Dataset) -> dict[int, str]:
    """The axes whose slopes differ from the model's by a factor or an offset, with how they do.

    Scatter is only noise. And the difference must add up to more than the model can miss.
    """
    assert data.slopes is not None
    slopes, columns, found = data.slopes, data.space.columns.axes, {}
    rows, owner = np.unique(slopes.rows, return_inverse=True)
    fitted = record.fit.ordinary.gradient(data.X[rows])[owner, :, np.array(columns)[slopes.axes]]
    errors = np.sqrt(np.nanmean(record.errors**2, axis=0)) * record.settings.allowance
    errors = np.maximum(errors, 1e-9 * np.abs(data.y).max(axis=0))
    spreads = extent(data.X)[columns] / np.sqrt(12)
    for axis in np.unique(slopes.axes).tolist():
        at = slopes.axes == axis
        for given, own, error in zip(slopes.values[at].T, fitted[at].T, errors, strict=True):
            size = linalg.safe_norm(own) or 1.0
            basis = linalg.svd(np.c_[own / size, np.ones(len(own))], full_matrices=False)
            basis = basis[0][:, basis[1] > 1e-6]
            steady = basis @ (basis.T @ (given - own))
            gap, scatter = linalg.safe_norm(steady), linalg.safe_norm(given - own - steady)
            spare = len(own) - basis.shape[1]
            if (
                gap * spreads[axis] > thresholds.SLOPES_BEYOND * error * len(own) ** 0.5
                and gap > thresholds.SLOPES_OFF * size
                and gap * spare**0.5 >= thresholds.SLOPES_SURELY * scatter * bool(spare)
            ):
                found[axis] = _how(given, own)
    return found


def _how(given: np.ndarray, own: np.ndarray) -> str:
    factor = given @ own / (own @ own or 1.0)
    if linalg.safe_norm(given - factor * own) > linalg.safe_norm(given) / 2:
        return "another pattern"
    return "the opposite sign" if -1.5 < factor < -0.67 else f"{factor:.2g} times the size"
