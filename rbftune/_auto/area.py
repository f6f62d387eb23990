"""Choose the model for the gaps between the rows, where those are what a map is made of.

Along lines and in clusters, the likelihood sees mostly the next row. So the rows are thinned to the
size of the gaps. Even so they say little of what lies between them, as do the many rows at each
level of a design, so a smoother or richer model must then gain far more.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind, extremes
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned
from rbftune._base import linalg
from rbftune._core import variance_factor
from rbftune._data.area import area_of
from rbftune._data.sites import first_of_each
from rbftune._tuning.record import Trial, score_of


def ridge_for_noise(choice: Choice) -> float:
    """The λ that keeps the noise which the likeliest model finds along the rows.

    The gaps may call for a rougher kernel, and that takes the noise for detail.
    """
    leader = choice.leader
    if (
        not (choice.task.across_gaps and leader.by_likelihood)
        or leader.noise_share > thresholds.FELT_RIDGE
    ):
        return 0.0
    own = leader.kind.settings.transform
    alike = (one for one in choice.ranked() if one.kind.settings.transform == own)
    plain = (one for one in alike if one.kind.settings.degree == 0)  # likelihoods need one tail
    likeliest = min(plain, key=lambda one: score_of(cast(Trial, one.best)), default=leader)
    if likeliest.noise_share <= thresholds.FELT_RIDGE:
        return 0.0
    return likeliest.system.ridge * _amplitude(likeliest) / _amplitude(leader)


def _amplitude(tuned: Tuned) -> float:
    """The factor on the kernel that fits the leave-one-out errors."""
    with linalg.one_thread():
        solution = variance_factor(tuned.system)
    return float(np.mean(solution.coefficients**2 / solution.diagonal()[:, None])) or np.inf


def for_the_area(task: Task, kind: ModelKind) -> Task:
    method, data = task.method, task.method.data
    if not (kind.settings.criterion.is_likelihood and task.searches_freely) or task.has_slopes:
        return task
    area = area_of(data, None if task.targets is None else data.space.place(task.targets))
    if area is None:
        return task
    task = replace(
        task, across_gaps=area.cells is not None or bool(area.levels), levels=area.levels
    )
    if area.cells is None:
        return task
    order, kept = data.shuffled(), extremes(data)
    kept[order[first_of_each(area.cells[order])]] = True
    kept[order[~kept[order]][: max(thresholds.LEAST_THINNED - kept.sum(), 0)]] = True
    return replace(task, method=method.among(kept))
