from dataclasses import replace

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice, tune_each
from rbftune._auto.samples import ModelKind
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned
from rbftune._covariances.assembly import leaves_of


def choose_shape(choice: Choice) -> Choice:
    """One ε, one for each axis, or a rotated ellipse."""
    leader, given = choice.leader, choice.task.settings.anisotropy
    if given not in ("none", leader.kind.settings.anisotropy):
        (leader,) = choice.tune([leader.kind.but(anisotropy=given)], leader)
        return replace(choice, leader=leader, tried=(leader,))
    if leader.kind.units.axes > len(leader.fold_losses):  # too few rows to tell every axis apart
        return choice
    return choice.challenged_by(other_shapes(choice.task, leader.kind))


def confirm_shape_on_more_patches(choice: Choice) -> Choice:
    """A richer shape must help in patch after patch: they vary more than one process would."""
    if choice.more_patches is None:
        return choice
    task, kind = choice.task, choice.leader.kind
    if task.is_open("transform"):  # a few patches settle it, and its search is slow
        kind = kind.but(transform=choice.leader.candidate.rescaling.transform)
    kinds = [kind, *other_shapes(task, kind)]
    tuned = tune_each(task, choice.more_patches, kinds, choice.leader.candidate)
    leader, *richer = sorted(tuned, key=lambda one: one.size)
    for other in richer:
        if other.priced_score < leader.priced_score and _helps_throughout(other, leader):
            leader = other
    return choice if leader.best is None else replace(choice, leader=leader, tried=tuple(tuned))


def _helps_throughout(richer: Tuned, plain: Tuned) -> bool:
    if richer.best is None or plain.best is None:
        return plain.best is None
    gains = np.subtract(plain.best.scores, richer.best.scores)
    return richer.gains_clearly(gains, thresholds.CLEARLY)


def other_shapes(task: Task, kind: ModelKind) -> list[ModelKind]:
    axes = kind.units.axes
    if not task.is_open("anisotropy", "epsilon") or axes < 2:
        return []
    rotates = not task.is_table and not kind.units.globe
    rotates &= all(leaf.is_radial for leaf in leaves_of(kind.settings.kernel))
    shapes = ("none", "axes", "full") if rotates else ("none", "axes")
    return [kind.but(anisotropy=shape) for shape in shapes if shape != kind.settings.anisotropy]
