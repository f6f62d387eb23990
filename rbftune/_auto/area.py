"""Choose the model for the gaps between the rows, where those are what a map is made of.

Along lines and in clusters, the likelihood sees mostly the next row. So the rows are thinned to the
size of the gaps. Even so they say little of what lies between them, as do the many rows at each
level of a design, so a smoother or richer model must then gain far more.
"""

from dataclasses import replace

from rbftune._auto import thresholds
from rbftune._auto.samples import ModelKind, extremes
from rbftune._auto.task import Task
from rbftune._data.area import area_of
from rbftune._data.sites import first_of_each


def for_the_area(task: Task, kind: ModelKind) -> Task:
    method, data = task.method, task.method.data
    if not (kind.settings.criterion.is_likelihood and task.is_open("search")):
        return task
    area = area_of(data, None if task.targets is None else data.frame.place(task.targets))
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
