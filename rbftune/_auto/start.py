"""The first choice: the rows that suit the data, and the units."""

from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import ModelKind, SampleSet, on_patches, on_random_rows
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned
from rbftune._base import EPS
from rbftune._data.area import SAME_UNITS, UNLIKE_UNITS
from rbftune._data.slope_noise import mean_squares
from rbftune._methods.patches.method import leverage, suits_patches
from rbftune._parts.part import by_name, middles
from rbftune._tuning import checks


def first_choice(task: Task, kind: ModelKind, rows: int) -> Choice:
    first, more_rows, more_patches = sample_sets(task, kind, rows)
    return replace(_choose_units(task, kind, first), more_rows=more_rows, more_patches=more_patches)


def sample_sets(
    task: Task, kind: ModelKind, rows: int
) -> tuple[SampleSet, SampleSet | None, SampleSet | None]:
    """The first, and then more rows or more patches, which are drawn among `rows` locations."""
    method, data = task.method, task.method.data
    whole = method.is_one_system and not kind.settings.inverse.is_exact  # sized for all rows
    if data.size <= thresholds.ALL_ROWS_UP_TO or whole:
        return on_random_rows(task, data.size), None, None
    least = thresholds.ALL_ROWS_UP_TO if rows == data.sites else thresholds.MORE_ROWS
    if rows <= least or task.has_slopes or not suits_patches(data):
        first, more = thresholds.FIRST_ROWS, thresholds.MORE_ROWS
        return on_random_rows(task, first), on_random_rows(task, more), None
    few, many = on_patches(task, rows)
    return few, None, many


def _choose_units(task: Task, kind: ModelKind, samples: SampleSet) -> Choice:
    """One ε: in the user's units, as on a map, or with every column scaled to its spread."""
    checks.check_parts(samples.scorer(kind), task.method.data)
    if task.has_slopes and task.is_open("anisotropy", "epsilon") and task.searches_freely:
        return _from_slopes(task, kind, samples)
    kinds = _kinds(task, kind)
    tried = tune_each(task, samples, kinds[:1], None)
    tried += tune_each(task, samples, kinds[1:], tried[0].best and tried[0].candidate)
    first, last = tried[0], tried[-1]
    margin = thresholds.OWN_UNITS * samples.overlap if first.by_likelihood else 0.0
    leader = last if last.priced_score < first.priced_score - margin else first
    return Choice(task, leader, tuple(tried))


def _kinds(task: Task, kind: ModelKind) -> list[ModelKind]:
    if not task.is_open("anisotropy") and kind.settings.anisotropy != "none":
        kind = kind.but(anisotropy="none")  # the user's shape starts from this one
    elif not task.is_open("anisotropy", "epsilon"):
        return [kind]
    standard = task.standard
    own, scaled = replace(kind, units=standard.as_given()), replace(kind, units=standard)
    if standard.globe:  # time or depth is never in degrees
        return [scaled]
    if standard.ratio < SAME_UNITS:
        return [own]
    unlike = standard.ratio > UNLIKE_UNITS or task.is_table
    return [scaled] if unlike else [own, scaled]


def _from_slopes(task: Task, kind: ModelKind, samples: SampleSet) -> Choice:
    """Slopes show each input's length at once. One for all would pass the values off as noise."""
    data, standard = task.method.data, task.standard
    kind = ModelKind(
        kind.but(anisotropy="axes" if standard.axes > 1 else "none").settings, standard
    )
    scorer, steepness = samples.scorer(kind), mean_squares(data)
    start = by_name(scorer.parameters, middles(scorer.parameters)) | {"lam": 1e-4}
    for axis in np.flatnonzero(steepness):
        name = f"epsilon_{data.axis_key(int(axis) + data.space.lonlat)}"
        start[name] = float(steepness[axis]) ** 0.5
    like = scorer.bind([start[own.name] for own in scorer.parameters])
    (tuned,) = tune_each(task, samples, [kind], like)
    return Choice(task, tuned, (tuned,))


def thinning(choice: Choice) -> float:
    """By how much to thin the rows so that a patch spans signal as well as noise."""
    if choice.more_patches is None or (leader := choice.leader).best is None:
        return 1.0
    share = leverage(leader.candidate, leader.log.scorer.samples)
    return thresholds.INFORMATIVE / max(share, EPS) if share < thresholds.INFORMATIVE / 2 else 1.0


def thinning_loses_detail(choice: Choice, thinned: Tuned) -> bool:
    """Whether a model of the dense patches predicts them better than that of the sparser rows."""
    if thinned.best is None or (many := choice.more_patches) is None:
        return True
    (own,) = tune_each(choice.task, many, [choice.leader.kind], choice.leader.head_start)
    sparse = replace(thinned, samples=many)
    return own.best is not None and own.predicts_better(sparse, thresholds.SURELY)
