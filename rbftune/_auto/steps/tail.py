from functools import reduce

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._auto.tuned import better
from rbftune.kernels import ThinPlateSpline


def choose_tail(choice: Choice) -> Choice:
    """Try a linear tail and the thin-plate spline. Likelihoods compare only under one tail."""
    task, leader = choice.task, choice.leader
    free = task.is_open("degree") and leader.kind.settings.degree == 0
    free &= not task.method.data.frame.lonlat
    free &= not leader.is_rich  # bends and a wide term already serve as a trend
    if not free or not has_room_for_tail(leader.samples, kind := leader.kind.but(degree=1)):
        return choice
    (sloped,) = tried = choice.tune([kind], leader)
    is_map = (
        kind.units.axes <= thresholds.MOST_MAP_AXES
        and not leader.samples.data.frame.columns.categories
    )
    if task.is_open("kernel", "epsilon", "search") and is_map and not task.ends_sparse:
        tried += choice.tune([kind.but(kernel=ThinPlateSpline())], sloped, race=True)
    spline = reduce(better, tried)
    if spline is not sloped and not leader.predicts_better(spline, thresholds.AS_WELL):
        leader = spline
    elif sloped.best is not None and sloped.predicts_better(leader, thresholds.CLEARLY):
        leader = sloped
    return choice.with_tried(tried, leader)


def has_room_for_tail(samples: SampleSet, kind: ModelKind) -> bool:
    """Whether every fold leaves enough points, spread widely enough, for the whole tail."""
    return all(
        nodes.tail.rank == len(nodes.tail.change)
        and nodes.tail.width > thresholds.LEAST_WIDTH
        and len(nodes) >= thresholds.ROWS_PER_TERM * nodes.tail.rank
        and not nodes.tail.weak_folds(folds).size
        for nodes, folds in samples.seen_by(kind)
    )
