from functools import reduce

from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._auto.tuned import better
from rbftune.kernels import ThinPlateSpline


def choose_tail(choice: Choice) -> Choice:
    """Try a linear tail and the thin-plate spline. Likelihoods compare only under one tail."""
    task, leader, space = choice.task, choice.leader, choice.task.method.data.space
    free = task.is_open("degree") and leader.kind.settings.degree == 0 and not space.lonlat
    free &= not leader.is_rich  # a warp and a wide term already serve as a trend
    if not free or not _has_room_for_tail(leader.samples, kind := leader.kind.but(degree=1)):
        return choice
    (sloped,) = tried = choice.tune([kind], leader)
    splines = not (task.is_table or space.columns.categories)
    if splines and task.is_open("kernel", "epsilon") and task.searches_freely:
        tried += choice.tune([kind.but(kernel=ThinPlateSpline())], sloped, race=True)
    spline = reduce(better, tried)
    if spline is not sloped and not leader.predicts_better(spline, thresholds.SURELY):
        leader = spline
    elif sloped.best is not None and sloped.at_the_edge(leader) < 1 / thresholds.WITHIN_CHANCE:
        leader = sloped  # a tail is felt beyond the data, so the outermost rows judge it
    return choice.with_tried(tried, leader)


def _has_room_for_tail(samples: SampleSet, kind: ModelKind) -> bool:
    """Whether every fold leaves enough points, spread widely enough, for the whole tail."""
    constant = samples.data.space.axes - samples.data.axes
    return all(
        nodes.tail.rank == len(nodes.tail.change) - constant
        and nodes.tail.width > thresholds.LEAST_WIDTH
        and len(nodes) >= thresholds.ROWS_PER_TERM * nodes.tail.rank
        and not nodes.tail.weak_folds(folds).size
        for nodes, folds in samples.seen_by(kind)
    )
