"""Each output gets its own model, unless sharing one costs nothing."""

from collections.abc import Sequence, Set
from dataclasses import dataclass
from functools import partial

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.alike import split_unlike
from rbftune._auto.gradients import with_sound_gradients
from rbftune._auto.piles import limited, limits_of
from rbftune._auto.previous import with_kept
from rbftune._auto.recipe import choose_and_fit
from rbftune._auto.renewal import from_start, is_outgrown
from rbftune._base import Array, Finding, Work, note
from rbftune._data.dataset import Dataset
from rbftune._model.limits import Limits
from rbftune._parts.part import changed
from rbftune._tuning.outcome import Outcome, sharing
from rbftune._tuning.prepare import Places, Problem, by_gaps, split_by
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings


def tune_outputs(
    given: TunerSettings,
    named: Set[str],
    problem: Problem,
    targets: Array | None,
    work: Work,
    starts: Sequence[TunerSettings] = (),
) -> Outcome:
    """`named` lists the settings that the user fixed. `starts` has one for each output, or none."""
    job, every = _Job(given, named, problem, targets, work, starts), problem.given.places
    if len(every) == 1 or ("outputs" in named and given.outputs == "shared"):
        return job.tune([every])
    alone = [(place,) for place in every]
    if "outputs" in named:
        return job.tune(alone)
    if starts and not any(is_outgrown(own, len(problem.given.y)) for own in starts):
        return job.tune(split_by(every, lambda k: starts.index(starts[k])))
    sets = job.by_limits(every)
    if len(every) > thresholds.FEW_OUTPUTS:  # too many to try each alone
        sets = [own for places in sets for own in split_unlike(problem, places)]
        return _noting(job.tune(sets), note("in_sets" if sets[1:] else "alike", count=len(sets)))
    separate = job.tune(alone)
    whole = len(sets) == len(by_gaps(problem.given)) == 1
    if whole and _costs_nothing(shared := job.tune(sets), separate):
        return _noting(shared, note("shared"))
    return _noting(separate, note("separate"))


@dataclass(frozen=True)
class _Job:
    given: TunerSettings
    named: Set[str]
    problem: Problem
    targets: Array | None
    work: Work
    starts: Sequence[TunerSettings]

    def by_limits(self, places: Places) -> list[Places]:
        fixed = "limits" in self.named
        return split_by(places, lambda k: fixed or limits_of(self.problem, (k,)))

    def tune(self, sets: Sequence[Places]) -> Outcome:
        """The outputs of each set share their parameters."""
        settings = changed(self.given, outputs="separate") if len(sets) > 1 else self.given
        return Outcome(tuple(own for places in sets for own in self._tune_set(settings, places)))

    def _tune_set(self, settings: TunerSettings, places: Places) -> list[Record]:
        problem, values = self.problem, self.problem.values(places)
        start, given = self.starts[places[0]] if self.starts else None, "limits" in self.named
        if start and not given and start.limits != (None, None):
            given = not Limits(*start.limits).passed_by(values).any()
            settings = changed(settings, limits=start.limits)
        if not given:
            settings = changed(settings, limits=limits_of(problem, places))

        span = float(np.nanmin(values)), float(np.nanmax(values))
        settings, named = with_kept(settings, self.named, start, span)

        def tune(data: Dataset) -> Record:
            def choose(own: TunerSettings, start: TunerSettings | None) -> Record:
                return choose_and_fit(own, named, data, span, self.targets, self.work, start)

            checked = partial(with_sound_gradients, choose, settings, named, data)
            return from_start(checked, start, data)

        records = sharing(problem, problem.by_rows(places), tune, self.work, self.targets)
        if "cv" not in self.named and problem.given.groups is None:
            records = [record.scoring_the_area() for record in records]
        return records if given else list(map(limited, records))


def _costs_nothing(shared: Outcome, separate: Outcome) -> bool:
    for k in range(shared.fits.output_count):
        one, alone = shared.output(k), separate.output(k)
        rounding = 1e-12 * np.abs(one.data.y).max()
        errors = [np.sqrt(np.mean(np.square(own.scored))) for own in (one, alone)]
        if errors[0] > thresholds.ABOUT_THE_SAME * errors[1] + rounding:
            return False
    return True


def _noting(outcome: Outcome, finding: Finding) -> Outcome:
    return Outcome(tuple(record.noting([finding]) for record in outcome.records))
