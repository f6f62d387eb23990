"""Readings at places and dates."""

from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind
from rbftune._auto.task import Task
from rbftune.kernels import Kernel, MaternC0, MaternC2

_ROUGH, _SMOOTH = MaternC0(), MaternC2()


def choose_time(choice: Choice) -> Choice:
    """A kernel in space times one in time: a place keeps its character from date to date."""
    task, space = choice.task, choice.task.method.data.space
    free = task.is_open("kernel", "epsilon") and task.searches_freely and not task.has_slopes
    if not (free and 0 < len(space.columns.times) < space.axes):
        return choice
    kind = ModelKind(choice.leader.kind.settings, task.standard)
    if task.is_open("anisotropy"):
        kind = kind.but(anisotropy="axes" if space.axes - len(space.columns.times) > 2 else "none")
    pairs = (_ROUGH, _ROUGH), (_SMOOTH, _ROUGH), (_SMOOTH, _SMOOTH)
    first, *others = (kind.but(kernel=_product(task, *pair)) for pair in pairs)
    tried = choice.tune([first], None)
    return choice.with_tried(tried + choice.tune(others, tried[0], race=True))


def add_what_lasts(choice: Choice) -> Choice:
    """Two such terms part what passes over the region from what lasts at each place."""
    task, kind = choice.task, choice.leader.kind
    if not (task.is_open("kernel") and kind.settings.kernel.operation == "product"):
        return choice
    kernel = _product(task, _SMOOTH, _ROUGH) + _product(task, _ROUGH, _SMOOTH)
    # Afresh, since from the single product one term fades.
    kind = kind.but(kernel=kernel, transform=choice.leader.candidate.rescaling.transform)
    return choice.with_tried(choice.tune([kind], None))


def _product(task: Task, in_space: Kernel, in_time: Kernel) -> Kernel:
    data = task.method.data
    columns, keys = data.space.columns, data.inputs or range(data.space.inputs)
    places = [keys[k] for k in columns.axes if k not in columns.times]
    return in_space.on(places) * in_time.on([keys[k] for k in columns.times])
