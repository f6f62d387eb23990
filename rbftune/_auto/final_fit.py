"""Fit the chosen model to all the rows."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.allowance import allowance_for
from rbftune._auto.area import ridge_for_noise
from rbftune._auto.choice import Choice
from rbftune._auto.steps.given_parts import follow_the_users_inverse
from rbftune._auto.tuned import Tuned
from rbftune._base import UnsolvableError, note
from rbftune._core import Nodes
from rbftune._methods import METHODS
from rbftune._methods.base import Method
from rbftune._methods.candidate import Validation
from rbftune._methods.subset.features import choose_centres
from rbftune._parts.part import changed
from rbftune._tuning.advice import about_edges
from rbftune._tuning.conclusion import conclude
from rbftune._tuning.exact_check import about_approximation
from rbftune._tuning.record import Record, Rival
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.study import Study, nothing_solved
from rbftune._tuning.validated import ValidatedFit


def fit_choice(choice: Choice, method: Method) -> Record:
    """`method` holds the data in their own units."""
    task, leader = choice.task, follow_the_users_inverse(choice)
    if (best := leader.best) is None:
        raise leader.refusal or nothing_solved(leader.log)
    settings = changed(
        leader.settings(), search=task.settings.search, inverse=task.settings.inverse
    )
    notes = about_approximation(leader.log, best, task.method)
    if not task.searches_freely:  # the recipe's own ranges are all there is
        notes = notes or about_edges(leader.log, best)
    ridge, why = (tuned := leader.system.ridge), "ridge_for_centres"
    free = [parameter.name for parameter in leader.log.parameters if parameter.role == "ridge"]
    free = free or ["lam"] * task.is_open("regularizer")  # which a grid may have had fixed
    if free and (least := ridge_for_noise(choice)) > ridge:
        ridge, why = least, "ridge_for_noise"
    if task.is_open("method") and task.is_large_map and _few_centres_do(leader, method):
        settings = changed(settings, method="subset")
    if free and METHODS[settings.method].least_ridge:
        ridge = max(ridge, METHODS[settings.method].least_ridge * choice.leader.typical_variance)
    for attempt in range(1, thresholds.RIDGE_ATTEMPTS + 1):
        if ridge > tuned:
            settings = changed(settings, regularizer=settings.regularizer.bind({free[0]: ridge}))
        study = Study(settings, method.data, method.folds)
        try:
            validated = study.fit_with(study.method(), task.work, run_scheme=True)
            break
        except UnsolvableError:  # all the rows can be worse conditioned than any sample of them
            if not free or attempt == thresholds.RIDGE_ATTEMPTS:
                raise
            ridge, why = 10 * ridge, "ridge_for_all"
    if ridge > tuned:
        notes.append(note(why, tuned=tuned, ridge=ridge))
    if task.is_open("calibration") and validated.favours_local:
        settings = changed(settings, calibration="local")
    if task.is_open("allowance"):
        allowance = allowance_for(leader, choice.leader, _relative_error(validated))
        settings = changed(settings, allowance=allowance)
    record = conclude(settings, validated, task.targets, leader.log, best, notes)
    return replace(record, rivals=_distinct(choice.rivals, record.settings))


def _few_centres_do(tuned: Tuned, method: Method) -> bool:
    """On a smooth surface they average over all the rows, where a patch sees only its own."""
    own, data = tuned.candidate, tuned.candidate.rescaling.data(method.data)
    if not own.regularizer.only_shifts:
        return False
    nodes = Nodes(data.points, data.y, data.noise, tuned.log.scorer.samples[0].nodes.trend)
    among = 3 * thresholds.FEW_CENTRES // 2
    found = choose_centres(nodes, own.covariance, tuned.system.ridge, data.shuffled(), among)
    return len(found) <= thresholds.FEW_CENTRES


def _relative_error(validated: ValidatedFit) -> float:
    """The least CV error of any output over its spread, on the scale that is fitted."""
    errors = np.sqrt(np.mean(np.square(cast(Validation, validated.fitted.validation).errors), 0))
    return float(np.min(errors / np.maximum(validated.method.data.y.std(axis=0), 1e-150)))


def _distinct(rivals: Iterable[Rival], chosen: TunerSettings) -> tuple[Rival, ...]:
    """One for each kind of model, by rising CV error."""
    found: dict[tuple[object, ...], Rival] = {}
    for own, score in [Rival(chosen, 1.0), *rivals]:
        rival = Rival(changed(own, search=chosen.search, inverse=chosen.inverse), score)
        kind = own.kernel.name, own.anisotropy, own.degree, own.transform.name, own.warp == "none"
        found.setdefault(kind, rival)
    return tuple(sorted([*found.values()][1:], key=lambda rival: rival.score))
