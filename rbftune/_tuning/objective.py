"""The objective that searches are handed: it scores candidates and keeps every trial."""

from collections.abc import Sequence

import numpy as np

from rbftune._base.errors import SettingsError
from rbftune._base.memory import available_bytes, require_doubles
from rbftune._base.types import Array
from rbftune._base.work import Work
from rbftune._core.spectrum import announce_sweep
from rbftune._methods.candidate import Setup
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.trial import Trial
from rbftune.searches import Objective, Search

_NATS = 0.03  # a difference in log likelihood that no data set can tell from none
_NATS_PER_ROW = 2e-4  # a change of 0.02 % in the predictive standard deviation
_NATS_PER_PATCH = 0.25  # well under the scatter that another choice of patches would bring
_SHARE_OF_DEFICIT = 0.1


class Recorder(Objective):
    def __init__(self, scorer: Scorer, work: Work, start: Sequence[float] | None = None) -> None:
        self.scorer, self._work = scorer, work
        self.parameters = scorer.parameters
        self.start = None if start is None else tuple(start)
        self.trials: list[Trial] = []
        self.to_beat = np.inf  # a rival's score: far behind it, precision is not worth its cost

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_work": Work()}

    def run(self, search: Search) -> None:
        """Let the search try candidates. With nothing to vary there is just one."""
        if [parameter.role for parameter in self.parameters] == ["ridge"]:
            for sample in self.scorer.samples:
                announce_sweep(sample.nodes)
        try:
            search.run(self) if self.parameters else self(())
        finally:
            for sample in self.scorer.samples:
                sample.nodes.memo.clear()
        if not self.trials:
            raise SettingsError(f"The search {search.name!r} tried no candidate.")

    def ranked(self) -> list[Trial]:
        """The solvable trials, best first."""
        solved = [trial for trial in self.trials if trial.score is not None]
        return sorted(solved, key=_score)

    def setup_of(self, trial: Trial) -> Setup:
        return self.scorer.bind(list(trial.parameters.values()))

    def __call__(self, values: Sequence[float]) -> float:
        return self._record(self.scorer.trial(self._checked(values))[0])

    def many(self, candidates: Sequence[Sequence[float]]) -> list[float]:
        checked, workers = [self._checked(values) for values in candidates], self._work.workers
        if len(checked) > 20:
            self._work.stage("Trying candidates", len(checked))
        if workers == 1 or not self._workers_fit():
            return [self(values) for values in checked]
        # A few candidates to a task: distances are shared, and the bar still moves.
        step = max(1, min(16, -(-len(checked) // (2 * workers))))
        tasks = ((checked[i : i + step],) for i in range(0, len(checked), step))
        return [self._record(t) for some in self._work.map(self.scorer.trials, tasks) for t in some]

    def with_gradient(self, values: Sequence[float]) -> tuple[float, Array]:
        values, n = self._checked(values), self.scorer.size
        if self.scorer.has_adjoint:  # finite differences need no more room than a score
            matrices = 2.25 if self.scorer.setup.criterion._in_nats else 6
            require_doubles(matrices * n * n, f"Tuning several parameters on {n:,} points")
        trial, slopes = self.scorer.trial(values, gradient=True)
        score = self._record(trial)
        for index in np.flatnonzero(~np.isfinite(slopes)):
            slopes[index] = self._slope(values, score, int(index))
        return score, slopes

    def tolerance(self, score: float) -> float:
        if not self.scorer.setup.criterion._in_nats:
            return super().tolerance(score)
        samples = self.scorer.samples
        floor = _NATS_PER_ROW * len(samples[0].nodes) + _NATS_PER_PATCH * np.sqrt(len(samples) - 1)
        return max(_NATS, floor, _SHARE_OF_DEFICIT * (score - self.to_beat))

    def _probe(self, values: Sequence[float]) -> float:
        return _score(self.scorer.trial(values)[0])

    def _workers_fit(self) -> bool:
        each = 8 * (self.scorer.setup.regularizer.dense_matrices + 2) * self.scorer.size**2
        return each * self._work.workers < available_bytes()

    def _checked(self, values: Sequence[float]) -> list[float]:
        numbers = [float(value) for value in np.ravel(values)]
        if len(numbers) != len(self.parameters):
            raise SettingsError(
                f"The search gave {len(numbers)} values for {len(self.parameters)} parameters."
            )
        for parameter, number in zip(self.parameters, numbers, strict=True):
            if not np.isfinite(number) or (parameter.log and number <= 0):
                raise SettingsError(f"The search tried {parameter.name} = {number}.")
        return numbers

    def _record(self, trial: Trial) -> float:
        self.trials.append(trial)
        self._work.advance()
        return _score(trial)


def _score(trial: Trial) -> float:
    return np.inf if trial.score is None else trial.score
