"""The warnings that a result carries."""

from dataclasses import replace
from math import comb

import numpy as np

from rbftune._base import Array, Epsilon, extent, listing, name_rows
from rbftune._core import Tail, Trend
from rbftune._covariances.shape import is_off
from rbftune._data.dataset import Dataset
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Trial
from rbftune._tuning.settings import TunerSettings
from rbftune.transforms import Identity

_STALLED = (
    "The search stalled where candidates are unsolvable or their scores erratic, and ran out of "
    "trials while it was still finding much better ones. Try smoothing (tikhonov with "
    'lam="auto"), a rougher kernel or fewer free parameters.'
)


def about_tail(data: Dataset, trend: Trend) -> list[str]:
    if (terms := len(trend.terms)) < 2:
        return []
    if data.frame.lonlat and trend.degree > 1:  # on a sphere, x² + y² + z² is the constant
        terms -= comb(trend.dim + trend.degree - 2, trend.dim)
    tail = Tail(data.points, trend)
    if trend.drift:
        plain = replace(trend, drift=0)
        if tail.rank == Tail(data.points, plain).rank + trend.drift:
            return about_tail(data, plain)
        return [
            "A column of the drift is constant, or follows from the others and the tail, so the "
            "data do not determine its effect. Leave it out."
        ]
    if (rank := tail.rank) >= terms:
        if data.frame.lonlat or tail.width ** (1 / trend.degree) > 0.01:
            return []
        return [
            "The points lie very nearly on a line, plane or curve, so they hardly determine the "
            "polynomial tail, and predictions away from it can be wild. Lower the degree."
        ]
    return [
        f"The points lie on a line, plane or curve, so the polynomial tail was cut to its rank: "
        f"{rank} of {terms} terms. The data do not determine predictions away from it."
    ]


def about_constant_columns(data: Dataset, epsilon: Epsilon) -> list[str]:
    constant = np.flatnonzero(extent(data.positions) == 0).tolist()
    names = listing([data.axis_name(axis) for axis in constant if is_off(epsilon, axis)])
    return [f"The model ignores {names}: it is constant in the data."] if names else []


def about_edges(log: TrialLog, best: Trial, expected: bool = False) -> list[str]:
    """A note on a stall, and on each parameter whose best value is the least or greatest tried.

    With `expected`, some edges are no news: no noise, an input without effect, the strongest
    bend or power, and a trend that leaves only noise.
    """
    notes = [_STALLED] if log.stalled else []
    usual = {parameter.name for parameter in log.scorer.recodings.parameters}
    if len(log.scorer.samples[0].nodes.trend.terms) > 1 and any(
        p.role == "ridge" and best.parameters[p.name] >= p.high for p in log.parameters
    ):
        usual = set(best.parameters)
    for parameter, natural in zip(log.parameters, log.scorer.parameters, strict=True):
        value = best.parameters[parameter.name]
        tried = [trial.parameters[parameter.name] for trial in log.trials]
        low, high = (min(tried), max(tried))
        if len(log.parameters) > 1:
            low, high = parameter.low, parameter.high
        if min(tried) == max(tried) or low < value < high:
            continue
        if expected and (value <= low or parameter.name in usual):
            continue
        side = "lower" if value <= low else "upper"
        meaning = {
            ("epsilon", "lower"): " Here a flatter kernel fits better, as it does for a trend or "
            "for an input that hardly matters.",
            ("epsilon", "upper"): " Here a narrower kernel fits better, as it does for noise that "
            "is not smoothed.",
            ("ridge", "lower"): " The data look free of noise.",
            ("ridge", "upper"): " The data look like noise alone.",
        }.get((parameter.role, side), "")
        if value > natural.low if side == "lower" else value < natural.high:
            meaning = ""  # a range that was given too narrow says nothing about the data
        notes.append(
            f"The best {parameter.name}, {value:.4g}, is on the {side} edge of the range searched "
            f"({low:.4g} to {high:.4g}), so a wider range may score better.{meaning}"
        )
    return notes


def about_errors(data: Dataset, errors: Array, settings: TunerSettings) -> list[str]:
    """`errors` is (n, m), with NaN in rows that no fold scores."""
    notes, unscored = [], np.isnan(errors[:, 0])
    if unscored.any():
        notes.append(
            f"The CV scheme never scores {name_rows(data.first[unscored])}, "
            "so their errors are NaN."
        )
    precision = 1 / data.noise  # with sigma, both sides discount the imprecise rows
    rmse = np.sqrt(np.average(errors[~unscored] ** 2, axis=0, weights=precision[~unscored]))
    centred = data.y - np.average(data.y, axis=0, weights=precision)
    spread = np.sqrt(np.average(centred**2, axis=0, weights=precision))
    first = "" if isinstance(settings.transform, Identity) else "a milder transform or a shift, "
    for output in np.flatnonzero(rmse > spread + 1e-12 * np.abs(data.y).max(axis=0)):
        name = data.output_name(int(output))
        notes.append(
            f"The CV error ({rmse[output] * settings.allowance:.4g}) is above the spread of {name} "
            f"({spread[output]:.4g}), so its mean would predict better. Try {first}smoothing "
            '(tikhonov with lam="auto"), a constant tail (degree=0) or a rougher kernel; '
            "if those are in use, the inputs may not explain it."
        )
    return notes
