"""The choice so far, which each step of the recipe takes and returns."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from rbftune._auto.samples import ModelKind, SampleSet
from rbftune._auto.task import Task
from rbftune._auto.tuned import Tuned, better, tune_unless_refused
from rbftune._base import Work
from rbftune._core.factors import are_compiled
from rbftune._covariances.assembly import leaves_of
from rbftune._tuning.record import Rival


@dataclass(frozen=True)
class Choice:
    task: Task
    leader: Tuned
    tried: tuple[Tuned, ...]  # on the leader's samples
    more_rows: SampleSet | None = None  # on which the best kernels are yet to be confirmed
    more_patches: SampleSet | None = None  # on which the shape is yet to be confirmed
    earlier: "Choice | None" = None  # how things stood on the first rows
    rivals: tuple[Rival, ...] = ()

    def tune(self, kinds: list[ModelKind], like: Tuned | None, race: bool = False) -> list[Tuned]:
        """Tune models from the parameters of `like`. In a race, give up when far behind it."""
        kinds = [kind for kind in kinds if self.task.allows(kind.settings.kernel)]
        start = like.head_start if like and like.best else None
        to_beat = like.priced_score if like and race else np.inf
        return tune_each(self.task, self.leader.samples, kinds, start, to_beat)

    def with_tried(self, tuned: list[Tuned], leader: Tuned | None = None) -> "Choice":
        """Take note of more models. Unless a leader is named, the best leads."""
        leader = leader or reduce(better, tuned, self.leader)
        return replace(self, leader=leader, tried=(*self.tried, *tuned))

    def challenged_by(self, kinds: list[ModelKind]) -> "Choice":
        return self.with_tried(self.tune(kinds, self.leader, race=True))

    def ranked(self) -> list[Tuned]:
        solved = (one for one in self.tried if one.priced_score < np.inf)
        return sorted(solved, key=lambda one: one.priced_score)


def tune_each(task: Task, samples: SampleSet, kinds: list[ModelKind], *how: Any) -> list[Tuned]:
    """On the workers."""
    found, spread = [], task.work if len(kinds) > 1 else Work()
    tasks, first = [(samples, kind, *how) for kind in kinds], samples.samples[0].nodes
    compiled = first.is_large and are_compiled(len(first))  # LAPACK's wrappers hold the GIL
    compiled &= all(leaf.compiles_as for own in kinds for leaf in leaves_of(own.settings.kernel))
    for tuned in spread.map(tune_unless_refused, tasks, threads=compiled):
        found.append(tuned)
        task.work.advance()
    return found
