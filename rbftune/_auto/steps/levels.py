"""In a designed experiment, choose the model that holds between the levels.

There a needle-thin kernel wins both the likelihood and leave-one-out, since it learns each level
from the other rows at it. So whole levels are left out, and plain models are tried again.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rbftune import kernels
from rbftune._auto import thresholds
from rbftune._auto.choice import Choice
from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._auto.steps.tail import has_room_for_tail
from rbftune._auto.tuned import Tuned
from rbftune._data.levels import find_levels
from rbftune._tuning.evidence import PROBED_SAMPLES, across_levels
from rbftune.kernels import Kernel
from rbftune.regularizers import NoRegularizer

_PLAIN = (kernels.MaternC2(), kernels.ThinPlateSpline())
_SMOOTH = (kernels.MaternC4(), kernels.InverseMultiquadric(), kernels.Gaussian())


def choose_between_levels(choice: Choice) -> Choice:
    task, leader, samples = choice.task, choice.leader, choice.leader.samples
    columns = find_levels(task.method.data) if task.is_open("epsilon", "search") else []
    if task.targets is not None:
        wanted = task.method.data.frame.place(task.targets)
        columns = [levels for levels in columns if levels.away(wanted).any()]
    some = samples.samples[:PROBED_SAMPLES] if columns else []
    folded = [across_levels(columns, sample) for sample in some]
    across = replace(samples, samples=[sample for sample in folded if len(sample.folds)])
    if not across.samples:
        return choice
    own, between = _error(leader, samples), _error(leader, across)
    if between <= thresholds.WORSE_BETWEEN * own:
        return choice

    memorised = own < thresholds.MEMORISED * between

    def keeps(one: Tuned) -> bool:
        """New rows often lie at the same levels, so accuracy there is not given up lightly."""
        return one.best is not None and (
            memorised or _error(one, samples) <= thresholds.TRADE * own
        )

    plain = _kinds(choice, _PLAIN)
    judged = [(1.0, one) for one in choice.tune(plain, None) if keeps(one)]
    if memorised and task.is_open("regularizer"):  # the data are precise, so smoothing is suspect
        bare = {"regularizer": NoRegularizer(), "transform": task.settings.transform}
        exact = choice.tune([kind.but(**bare) for kind in plain], None)
        judged = [(thresholds.TUNED_HANDICAP, one) for _, one in judged]
        judged += [(1.0, one) for one in exact if keeps(one)]
    if judged or memorised:
        smooth = choice.tune(_kinds(choice, _SMOOTH), None)
        judged += [(thresholds.SMOOTH_HANDICAP, one) for one in smooth if keeps(one)]
    if memorised:
        judged += [(thresholds.TUNED_HANDICAP, one) for one in choice.ranked()]
    # The leader has fitted the levels, so it is handicapped too, unless the change costs accuracy.
    best, least = (
        leader,
        between * (thresholds.TUNED_HANDICAP if memorised else 1 / thresholds.TRADE),
    )
    for handicap, one in judged:
        if (cost := handicap * _error(one, across)) < least:
            best, least = one, cost
    return choice if best is leader else replace(choice, leader=best, rivals=(), tried=(best,))


def _kinds(choice: Choice, some: Sequence[Kernel]) -> list[ModelKind]:
    """Each with one ε, on columns of equal spread."""
    task, kind, samples = choice.task, choice.leader.kind, choice.leader.samples
    kind = kind.but(warp=task.settings.warp, transform=choice.leader.candidate.recoding.transform)
    if task.is_open("anisotropy"):
        kind = replace(kind.but(anisotropy="none"), units=task.standard)
    if not task.is_open("kernel"):
        return [kind] if some is _PLAIN else []
    if samples.data.frame.columns.categories or task.ends_sparse:
        some = [kernel for kernel in some if kernel.min_degree < 0]
    degrees = [
        max(k.min_degree, 0) if task.is_open("degree") else kind.settings.degree for k in some
    ]
    pairs = [(k, d) for k, d in zip(some, degrees, strict=True) if (d or 0) >= k.min_degree]
    kinds = [kind.but(kernel=kernel, degree=degree) for kernel, degree in pairs]
    return [one for one in kinds if not one.settings.degree or has_room_for_tail(samples, one)]


def _error(tuned: Tuned, samples: SampleSet) -> float:
    count = sum(len(sample.folds.tested) for sample in samples.samples)
    own = tuned if tuned.samples is samples else replace(tuned, samples=samples)
    return float(np.sqrt(own.fold_losses.sum() / count))
