from dataclasses import replace

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._auto.task import Task
from rbftune._tuning import checks


def choose_units(task: Task, kind: ModelKind, samples: SampleSet) -> Choice:
    """One ε: in the user's units, as on a map, or with every column scaled to its spread."""
    checks.check_parts(samples.scorer(kind), task.method.data)
    tried = tune_each(task, samples, _kinds(task, kind), None)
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
    if standard.ratio < thresholds.SAME_UNITS:
        return [own]
    unlike = standard.ratio > thresholds.UNLIKE_UNITS or standard.axes > thresholds.MOST_MAP_AXES
    return [scaled] if unlike else [own, scaled]
