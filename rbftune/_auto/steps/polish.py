"""Tune a table's parameters on the CV error, but only where that provably helps.

The likelihood assumes Gaussian errors of one size. Where a table breaks that badly, its optimum
predicts far worse than the CV error's. Elsewhere, fitting many parameters to the CV error only
overfits. So fit them to half of the folds, and let the other half judge.
"""

from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.samples import SampleSet
from rbftune._auto.tuned import tune_kind
from rbftune._methods.candidate import Sample
from rbftune.criteria import Rmse


def polish_on_the_cv_error(choice: Choice) -> Choice:
    task, leader, samples = choice.task, choice.leader, choice.leader.samples
    is_table = task.method.data.frame.axes > thresholds.MOST_MAP_AXES
    if not (is_table and leader.by_likelihood and task.is_open("search", "criterion")):
        return choice
    if leader.is_rich:  # so many parameters would take long, and have little left to gain
        return choice
    if not 0 < thresholds.FOLDS_PER_PARAMETER * leader.size <= len(samples.samples[0].folds):
        return choice
    kind, judge = leader.kind.but(criterion=Rmse()), _half(samples, 1)
    trial = tune_kind(_half(samples, 0), kind, leader.candidate)
    new, old = replace(trial, samples=judge), replace(leader, samples=judge)
    if trial.best is None or not new.predicts_better(old, thresholds.POLISH_CLEARLY):
        return choice
    if new.fold_losses.sum() > (1 - thresholds.POLISH_GAIN) ** 2 * old.fold_losses.sum():
        return choice
    final = tune_kind(samples, kind, trial.candidate)
    return choice if final.best is None else replace(choice, leader=final)


def _half(samples: SampleSet, parity: int) -> SampleSet:
    ((nodes, folds),) = samples.samples
    # Folds are paired off by their values, so that the halves do not depend on the rows' order.
    keys = (*nodes.points[folds.row[folds.starts]].T, *nodes.y[folds.row[folds.starts]].T)
    kept = (np.argsort(np.lexsort(keys)) % 2 == parity)[folds.fold]
    return replace(samples, samples=[Sample(nodes, folds.only(kept))])
