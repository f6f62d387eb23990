"""Tune a table's parameters on the CV error, but only where that provably helps.

The likelihood assumes Gaussian errors of one size. Where a table breaks that badly, its optimum
predicts far worse than the CV error's. Elsewhere, fitting many parameters to the CV error only
overfits. So fit them to half of the folds, and let the other half judge.
"""

from dataclasses import replace

import numpy as np

from rbftune._auto.candidate import Arena, Candidate
from rbftune._core.folds import Folds
from rbftune._methods.candidate import Sample
from rbftune.criteria import Rmse

_FOLDS_PER_PARAMETER = 20
_CLEARLY = 1.5  # standard errors
_LEAST_GAIN = 0.03  # the halves share rows, so a little of any overfit carries over


def _half(arena: Arena, parity: int) -> Arena:
    ((nodes, folds),) = arena.samples
    # Folds are paired off by their values, so that the halves do not depend on the rows' order.
    keys = (*nodes.points[folds.row[folds.starts]].T, *nodes.y[folds.row[folds.starts]].T)
    kept = (np.argsort(np.lexsort(keys)) % 2 == parity)[folds.fold]
    half = Folds(folds.fold[kept], folds.row[kept], folds.scored[kept])
    return replace(arena, samples=[Sample(nodes, half)])


def polished(winner: Candidate) -> Candidate:
    """The winner, or the same model tuned on the RMSE. Its arena holds one sample."""
    arena, spec = winner.arena, winner.spec.but(criterion=Rmse())
    if not 0 < _FOLDS_PER_PARAMETER * winner.size <= len(arena.samples[0].folds):
        return winner
    trial, judge = _half(arena, 0).tune(spec, winner.setup), _half(arena, 1)
    new, old = replace(trial, arena=judge), replace(winner, arena=judge)
    if trial.best is None or not new.predicts_better(old, _CLEARLY):
        return winner
    if new.fold_losses.sum() > (1 - _LEAST_GAIN) ** 2 * old.fold_losses.sum():
        return winner
    final = arena.tune(spec, trial.setup)
    return winner if final.best is None else final
