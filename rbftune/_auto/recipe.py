"""The recipe, from top to bottom. `thresholds.py` has the numbers by which its steps decide."""

from collections.abc import Callable, Iterable, Set
from dataclasses import replace

import numpy as np

from rbftune._auto.area import for_the_area
from rbftune._auto.choice import Choice
from rbftune._auto.final_fit import fit_choice
from rbftune._auto.previous import moved, structure_of, with_structure
from rbftune._auto.remarks import remarks
from rbftune._auto.samples import ModelKind
from rbftune._auto.start import first_choice, thinning, thinning_loses_detail
from rbftune._auto.steps.given_parts import first_kind, follow_the_users_search, plainer_kinds
from rbftune._auto.steps.inputs import choose_inputs
from rbftune._auto.steps.kernel import choose_kernel, find_solvable_kernel
from rbftune._auto.steps.more_rows import confirm_on_more_rows, finalists, list_the_rivals
from rbftune._auto.steps.richer import choose_sum, choose_transform, choose_warp
from rbftune._auto.steps.shape import choose_shape, confirm_shape_on_more_patches
from rbftune._auto.steps.slope_noise import choose_slope_noise
from rbftune._auto.steps.tail import choose_tail
from rbftune._auto.steps.time import add_what_lasts, choose_time
from rbftune._auto.steps.vote import weigh_the_cv_error
from rbftune._auto.task import Task, task_for, with_defaults
from rbftune._auto.warm import retuned
from rbftune._base import Array, SettingsError, UnsupportedError, Work
from rbftune._data.dataset import Dataset
from rbftune._parts.part import changed
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.study import Study
from rbftune._tuning.usable_slopes import with_usable_slopes

STEPS = (
    choose_inputs,
    choose_shape,
    choose_kernel,
    choose_time,
    choose_slope_noise,
    choose_transform,
    choose_warp,
    choose_sum,
    confirm_on_more_rows,
    add_what_lasts,
    weigh_the_cv_error,
    choose_tail,
    list_the_rivals,
    confirm_shape_on_more_patches,
)


def choose_and_fit(
    given: TunerSettings,
    named: Set[str],
    data: Dataset,
    span: tuple[float, float],
    targets: Array | None,
    work: Work,
    start: TunerSettings | None = None,
) -> Record:
    """`named` lists the settings that the user fixed. `span` has the least and greatest y.

    With a `start`, its structure is the only one that is tuned.
    """
    if start is not None:
        given, named = with_structure(given, named, structure_of(start, span))
        start = moved(start, span)
    settings = with_defaults(given, named, with_usable_slopes(given, data))
    method = Study(settings, data).method()
    rows = (start and start.chosen_on) or len(data)
    settings = changed(settings, chosen_on=rows)
    task = replace(task_for(settings, named, method, span, targets, work), start=start)
    work.stage("Comparing models")
    choice = _choose(*first_kind(task))
    try:
        choice = _follow([follow_the_users_search], choice)
    except UnsupportedError:  # the search takes fewer parameters than it let on
        if choice.task.one_parameter:
            raise
        choice = _choose(*first_kind(replace(task, one_parameter=True)))
        choice = _follow([follow_the_users_search], choice)
    record = min((fit_choice(each, method) for each in finalists(choice)), key=_log_error)
    return record.noting(remarks(record, choice.task))


def _choose(task: Task, first: ModelKind) -> Choice:
    refusals = []
    for kind in plainer_kinds(task, first):
        own = for_the_area(task, kind)
        try:
            return _compare(own, kind, own.method.data.sites)
        except SettingsError as refusal:
            refusals.append(refusal)
    raise refusals[:2][-1]  # with the usual tail, and not for want of a likelihood


def _log_error(record: Record) -> float:
    return float(np.log(np.nanmean(np.square(record.errors), axis=0) + 1e-300).sum())


def _compare(task: Task, kind: ModelKind, rows: int) -> Choice:
    if task.start is not None:
        return retuned(task, kind, task.start, rows)
    choice = find_solvable_kernel(first_choice(task, kind, rows))
    if choice.leader.refusal is not None:
        raise choice.leader.refusal
    if (factor := thinning(choice)) > 1:  # under heavy noise, rows further apart may show more
        thinned = _compare(task, kind, int(rows / factor))
        if not thinning_loses_detail(choice, thinned.leader):
            return thinned
    return _follow(STEPS, choice)


def _follow(steps: Iterable[Callable[[Choice], Choice]], choice: Choice) -> Choice:
    for step in steps:
        if choice.leader.best is not None:
            choice = step(choice)
    return choice
