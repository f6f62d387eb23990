"""Retune one model from where it was, in place of the recipe's steps."""

from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import ModelKind
from rbftune._auto.start import sample_sets, thinning, thinning_loses_detail
from rbftune._auto.task import Task
from rbftune._covariances.assembly import LIKE_UNITS
from rbftune._covariances.shape import Units, is_off
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import middles
from rbftune._tuning import checks
from rbftune._tuning.settings import TunerSettings, rescalings_of, tree_of


def retuned(task: Task, kind: ModelKind, start: TunerSettings, rows: int) -> Choice:
    """On the rows that the recipe would end on. Patches are drawn among `rows` locations."""
    first, more_rows, more_patches = sample_sets(task, kind, rows)
    samples, like = more_rows or more_patches or first, _candidate(task, start)
    own = _in_its_units(task, kind, start)
    checks.check_parts(samples.scorer(own), task.method.data)
    (tuned,) = tune_each(task, samples, [own], like, np.inf, None, thresholds.WARM_GAIN)
    choice = Choice(task, tuned, (tuned,), more_patches=more_patches)
    if (factor := thinning(choice)) > 1:
        thinned = retuned(task, kind, start, int(rows / factor))
        return choice if thinning_loses_detail(choice, thinned.leader) else thinned
    return choice


def _candidate(task: Task, start: TunerSettings) -> Candidate | None:
    data = task.method.data
    if start.epsilon is None:
        return None
    rescalings = rescalings_of(start, data)
    parts = start.regularizer, start.inverse, start.cv, start.criterion
    return Candidate(tree_of(start, data), *parts, rescalings.bind(middles(rescalings.parameters)))


def _in_its_units(task: Task, kind: ModelKind, start: TunerSettings) -> ModelKind:
    """An ε for each axis may have been one ε on scaled columns, or have left inputs out."""
    standard, metric = task.standard, tree_of(start, task.method.data).metric
    if standard.axes > thresholds.MANY_INPUTS:
        standard = standard.only(
            np.array([not is_off(metric, k) for k in range(len(standard.live))])
        )
    if (
        np.ndim(metric) == 1
        and not start.kernel.operation
        and _is_tied(np.asarray(metric), standard)
    ):
        return ModelKind(kind.but(anisotropy="none").settings, standard)
    if kind.settings.anisotropy == "none" and not standard.globe:
        return replace(kind, units=standard.as_given())
    is_map = standard.ratio < LIKE_UNITS and not (task.is_table or standard.globe)
    return replace(kind, units=standard.as_given() if is_map else standard)


def _is_tied(epsilon: np.ndarray, standard: Units) -> bool:
    ratios = (epsilon / standard.factors)[standard.live]
    return bool(ratios.max() < thresholds.WITHIN_CHANCE**2 * ratios.min())
