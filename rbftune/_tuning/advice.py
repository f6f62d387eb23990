"""Findings about the tail, the search and the errors."""

import re
from dataclasses import replace
from math import comb

import numpy as np

from rbftune._base import Array, Epsilon, Finding, extent, note, warning
from rbftune._core import Tail, Trend
from rbftune._covariances.shape import is_off
from rbftune._data.dataset import Dataset
from rbftune._tuning.objective import TrialLog
from rbftune._tuning.record import Trial
from rbftune._tuning.settings import TunerSettings

_BESIDE = 0.25  # on the scale that is searched
_NEAR_THE_MEAN = 3.0  # rows
_SMOOTH = {"regularizer": {"name": "tikhonov", "lam": "auto"}}


def about_tail(data: Dataset, trend: Trend, epsilon: Epsilon) -> list[Finding]:
    ignored = len(_ignored(data, epsilon))
    if (terms := len(replace(trend, dim=trend.dim - ignored).terms)) < 2:
        return []
    if data.space.lonlat and trend.degree > 1:  # on a sphere, x² + y² + z² is the constant
        terms -= comb(trend.dim + trend.degree - 2, trend.dim)
    tail = Tail(data.points, trend)
    if trend.drift:
        plain = replace(trend, drift=0)
        if tail.rank == Tail(data.points, plain).rank + trend.drift:
            return about_tail(data, plain, epsilon)
        return [warning("idle_drift")]
    if (rank := tail.rank) >= terms:
        if data.space.lonlat or tail.width ** (1 / trend.degree) > 0.01:
            return []
        return [warning("narrow_tail")]
    return [warning("cut_tail", rank=rank, terms=terms)]


def about_constant_columns(data: Dataset, epsilon: Epsilon) -> list[Finding]:
    names = [data.axis_name(axis) for axis in _ignored(data, epsilon)]
    return [note("constant_inputs", inputs=names)] if names else []


def _ignored(data: Dataset, epsilon: Epsilon) -> list[int]:
    constant = np.flatnonzero(extent(data.positions) == 0).tolist()
    return [axis for axis in constant if is_off(epsilon, axis)]


def parameter_name(name: str) -> str:
    """A searched parameter in a sentence."""
    name = re.sub(r"\b(epsilon|warp)_(\d+)$", r"\1_column \2", name)
    return re.sub(r"\b(epsilon|warp)_(.+)", r"\1 along \2", name, count=1)


def about_edges(log: TrialLog, best: Trial) -> list[Finding]:
    """A warning on a stall, and on each parameter whose best value lies on an edge."""
    notes = [warning("stalled", (), _SMOOTH)] if log.stalled else []
    for parameter, natural in zip(log.parameters, log.scorer.parameters, strict=True):
        value = best.parameters[parameter.name]
        tried = [trial.parameters[parameter.name] for trial in log.trials]
        low, high = (min(tried), max(tried))
        if len(log.parameters) > 1:
            low, high = parameter.low, parameter.high
        if min(tried) == max(tried) or low < value < high:
            continue
        side = "lower" if value <= low else "upper"
        code = f"edge_{parameter.role}_{side}"
        # A range that was given too narrow says nothing about the data.
        narrow = value > natural.low if side == "lower" else value < natural.high
        if not narrow and side == "lower" and "." in parameter.name:
            continue  # a later term has no effect, which no wider range would change
        code = "edge" if narrow or parameter.role == "other" else code
        name = parameter_name(parameter.name)
        notes.append(warning(code, parameter=name, value=value, side=side, low=low, high=high))
    return notes or [warning("edge_unsolvable", (), _SMOOTH)] * _is_barred(log, best)


def _is_barred(log: TrialLog, best: Trial) -> bool:
    """Whether an unsolvable candidate lies close by, where no smoothing was free to get round."""
    if any(parameter.role == "ridge" for parameter in log.parameters):
        return False

    def place(trial: Trial) -> Array:
        return np.array([own.encode(trial.parameters[own.name]) for own in log.parameters])

    failed = (trial for trial in log.trials if trial.score is None)
    return any(np.abs(place(trial) - place(best)).max() < _BESIDE for trial in failed)


def about_errors(data: Dataset, errors: Array, settings: TunerSettings) -> list[Finding]:
    """`errors` is (n, m), with NaN in rows that no fold scores."""
    notes, unscored = [], np.isnan(errors[:, 0])
    if unscored.any():
        notes.append(note("unscored", data.first[unscored]))
    precision = 1 / data.noise  # with sigma, both sides discount the imprecise rows
    rmse = np.sqrt(np.average(errors[~unscored] ** 2, axis=0, weights=precision[~unscored]))
    centred = data.y - np.average(data.y, axis=0, weights=precision)
    spread = np.sqrt(np.average(centred**2, axis=0, weights=precision))
    plain = settings.transform.is_identity
    # The mean's own CV error is a little above the spread. Near that, no setting is to blame.
    as_the_mean = spread * (1 + _NEAR_THE_MEAN / data.sites)
    for k in np.flatnonzero(rmse > spread + 1e-12 * np.abs(data.y).max(axis=0)).tolist():
        code = "unexplained" if rmse[k] <= as_the_mean[k] else "overfitted"
        figures = {"error": rmse[k] * settings.allowance, "spread": spread[k]}
        milder = "" if plain else "a milder transform or a shift, "
        notes.append(
            warning(code, (), _SMOOTH, output=data.output_name(k), milder=milder, **figures)
        )
    return notes
