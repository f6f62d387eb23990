"""The objective that searches are handed: it scores candidates and keeps every trial."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base import Array, SettingsError, Work, available_bytes, require_doubles
from rbftune._tuning.notice import announce
from rbftune._tuning.record import Trial, score_of
from rbftune._tuning.scoring import Scored, Scorer
from rbftune.searches import Objective, Search

_NATS = 0.03  # a difference in log likelihood that no data set can tell from none
_NATS_PER_ROW = 2e-4  # a change of 0.02 % in the predictive standard deviation
_NATS_PER_PATCH = 0.25  # well under the scatter that another choice of patches would bring
_FAR_BEHIND = np.log(3)  # three times a rival's error


class TrialLog(Objective):
    def __init__(self, scorer: Scorer, work: Work, start: Sequence[float] | None = None) -> None:
        self.scorer, self.work = scorer, work
        self._fastest = scorer.sweeping()
        self.parameters = scorer.parameters
        self.start = None if start is None else tuple(start)
        self.trials: list[Trial] = []
        self.advised: set[str | None] = set()  # the failures that come with a remedy
        self.to_beat = np.inf  # a rival's score: far behind it, precision is not worth its cost
        self.impatience = 0.0  # the share of its deficit under which a gain does not count
        self.least_gain = 0.0  # of the likelihood, for which a search goes on
        self.one_of_many = False  # whether other models are searched too, and may do better
        self.stalled = False  # whether the search ended with much better values in sight

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "work": Work()}

    def run(self, search: Search) -> None:
        """Let the search try candidates. With nothing to vary there is just one."""
        if self.parameters:
            self._announce(search.expected_trials(len(self.parameters)) / self.work.workers)
        try:
            search.run(self) if self.parameters else self(())
        finally:
            for sample in self.scorer.samples:
                sample.nodes.memo.clear()
        if not self.trials:
            raise SettingsError(f"The search {search.name!r} tried no candidate.")

    def ranked(self) -> list[Trial]:
        """The solvable trials, best first."""
        return sorted((trial for trial in self.trials if trial.score is not None), key=score_of)

    def __call__(self, values: Sequence[float]) -> float:
        return self._record(self._fastest.score(self._checked(values)))

    def many(self, candidates: Sequence[Sequence[float]]) -> list[float]:
        checked, workers = [self._checked(values) for values in candidates], self.work.workers
        self._announce(len(checked) / workers)
        if len(checked) > 20:
            self.work.stage("Trying candidates", len(checked))
        if workers == 1 or self._fastest is not self.scorer or not self._workers_fit():
            return [self(values) for values in checked]
        # A few candidates to a task: distances are shared, and the bar still moves.
        step = max(1, min(16, -(-len(checked) // (2 * workers))))
        tasks = ((checked[i : i + step],) for i in range(0, len(checked), step))
        batches = self.work.map(self.scorer.score_each, tasks)
        return [self._record(scored) for batch in batches for scored in batch]

    def with_gradient(self, values: Sequence[float]) -> tuple[float, Array]:
        values, n, entries = self._checked(values), self.scorer.size, self.scorer.entries
        if self.scorer.has_adjoint:  # finite differences need no more room than a score
            matrices = 2.25 if self.scorer.by_likelihood else 6
            require_doubles(matrices * entries, f"Tuning several parameters on {n:,} points")
        scored = self._fastest.score(values, gradient=True)
        score, slopes = self._record(scored), scored.slopes
        for index in np.flatnonzero(~np.isfinite(slopes)):
            slopes[index] = self._slope(values, score, int(index))
        return score, slopes

    def tolerance(self, score: float) -> float:
        if not self.scorer.by_likelihood:
            return super().tolerance(score)
        samples = self.scorer.samples
        floor = _NATS_PER_ROW * samples[0].nodes.size + _NATS_PER_PATCH * np.sqrt(len(samples) - 1)
        return max(_NATS, floor, self.least_gain, self.impatience * (score - self.to_beat))

    def log_ratios(self, scores: ArrayLike, least: float) -> Array:
        if not self.scorer.by_likelihood:
            return super().log_ratios(scores, least)
        values = sum(sample.nodes.y.size for sample in self.scorer.samples)
        return np.asarray(np.subtract(scores, least) / values)

    def deserves_more(self, score: float) -> bool:
        if not (self.scorer.settings.inverse.is_exact or self.scorer.is_sparse):
            return False  # a sketch's dips are not those of the error
        # A free λ keeps candidates solvable. A likelihood then falters only where λ nears rounding,
        # and no better fit lies there; among many models, another start is tried anyway.
        smoothed = any(parameter.role == "ridge" for parameter in self.parameters)
        if smoothed and (self.scorer.by_likelihood or self.one_of_many):
            return False
        return score <= self.to_beat or bool(self.log_ratios(score, self.to_beat) <= _FAR_BEHIND)

    def note_stall(self) -> None:
        self.stalled = True

    def _unrecorded(self, values: Sequence[float]) -> float:
        return score_of(self._fastest.score(values).trial)

    def _announce(self, candidates: float) -> None:
        if self._fastest is self.scorer:
            announce(self.scorer, candidates, self.work)

    def _workers_fit(self) -> bool:
        each = 8 * (self.scorer.settings.regularizer.dense_matrices + 2) * self.scorer.entries
        return each * self.work.workers < available_bytes()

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

    def _record(self, scored: Scored) -> float:
        self.trials.append(scored.trial)
        if scored.advised:
            self.advised.add(scored.trial.failure)
        self.work.advance()
        return score_of(scored.trial)
