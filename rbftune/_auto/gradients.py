"""Use the gradients only where they agree with the values, and predict no worse than those."""

from collections.abc import Callable, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from rbftune._auto import thresholds
from rbftune._auto.contradictions import contradicted, odd_rows
from rbftune._base import (
    DataError,
    Finding,
    Index,
    TooLargeError,
    UnsolvableError,
    UnsupportedError,
    warning,
)
from rbftune._data.dataset import Dataset
from rbftune._data.slope_noise import mean_squares
from rbftune._methods.sloped import FEWER_SLOPES
from rbftune._parts.part import changed
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings
from rbftune._tuning.usable_slopes import rough_leaves, with_usable_slopes

Choose = Callable[[TunerSettings, TunerSettings | None], Record]  # the recipe, with any start


def with_sound_gradients(
    choose: Choose,
    given: TunerSettings,
    named: Set[str],
    data: Dataset,
    start: TunerSettings | None,
) -> Record:
    if (slopes := (data := with_usable_slopes(given, data)).slopes) is None:
        return choose(given, start)
    if data.size > thresholds.MOST_WITH_SLOPES:
        raise TooLargeError(
            f"{len(data):,} values and {len(slopes):,} slopes are past the limit of "
            f"{thresholds.MOST_WITH_SLOPES:,} for one system. {FEWER_SLOPES}"
        )
    if "ignored_gradients" in named:
        return choose(given, start)
    judge = _Judge(choose, given, data, {*slopes.axes.tolist()})
    return judge.best() if start is None else judge.from_start(start)


@dataclass(frozen=True)
class _Judge:
    choose: Choose
    given: TunerSettings
    data: Dataset
    axes: Set[int]  # that have slopes

    def best(self) -> Record:
        wrong: dict[int, str] = {}
        while True:  # without the worst inputs, a model can judge weaker ones too
            tried = self._tried({*wrong})
            found = min(tried, key=lambda own: own.score * self._luck ** (own is self._alone))
            more = contradicted(found, tried[0], self.data)
            if more.keys() <= wrong.keys():
                break
            wrong = more | wrong
            if 2 * len(wrong) > len(self.axes):  # the others are then not to be trusted either
                return self._naming(self._alone, wrong)
        if len(rows := self._odd_rows(found, self._alone, {*wrong})):
            found = _with(self._alone, warning("odd_slopes", rows))
        elif found is self._alone and not wrong:
            return _with(found, warning("useless_slopes", both=tried[0].score, alone=found.score))
        return self._naming(found, wrong)

    def from_start(self, start: TunerSettings) -> Record:
        """It holds while the slopes still help, and the same inputs are at fault."""
        if start.gradient_lam is not None or not start.chosen_on:
            own = changed(self.given, ignored_gradients=start.ignored_gradients)
            found, alone = (self.choose(each, start) for each in (own, self._without(self.axes)))
            wrong = contradicted(found, found, self.data)
            if found.score > thresholds.SLOPES_HELP * alone.score:
                wrong = contradicted(alone, found, self.data) | wrong
            same = self._without({*wrong}).ignored_gradients == start.ignored_gradients
            sound = found.score <= self._luck * alone.score
            if same and sound and not len(self._odd_rows(found, alone, {*wrong})):
                return self._naming(found, wrong)
        raise UnsupportedError("The start was chosen for other gradients.")

    def _odd_rows(self, found: Record, alone: Record, but: Set[int]) -> Index:
        """Where the slopes help all the same, such a row is more likely steep than wrong."""
        helps = found.score <= thresholds.SLOPES_HELP * alone.score
        return odd_rows(found, self.data, but)[: 0 if helps else None]

    def _without(self, axes: Set[int]) -> TunerSettings:
        keys = [self.data.axis_key(axis + self.data.space.lonlat) for axis in sorted(axes)]
        return changed(self.given, ignored_gradients=keys)

    @cached_property
    def _alone(self) -> Record:
        return self.choose(self._without(self.axes), None)

    def _tried(self, ignored: Set[int]) -> list[Record]:
        """The recipe's model and, unless it is far better, the values' with and without slopes."""
        found, start = self.choose(own := self._without(ignored), None), self._alone.settings
        if found.score <= thresholds.SLOPES_HELP * self._alone.score:
            return [found]
        tried = [found, self._alone]
        if not rough_leaves(start.kernel):
            own = own if own.gradient_lam is not None else changed(own, gradient_lam="axes")
            lam = thresholds.SLOPES_DOUBT * mean_squares(self.data)
            with suppress(DataError, UnsolvableError):  # its transform may have no slope somewhere
                tried.append(self.choose(own, changed(start, gradient_lam=lam.tolist())))
        return tried

    @property
    def _luck(self) -> float:
        """On few rows a lower CV error is often luck, and more data are the better bet."""
        return max(thresholds.WITHIN_CHANCE, 1 + thresholds.SURELY / len(self.data) ** 0.5)

    def _naming(self, record: Record, wrong: dict[int, str]) -> Record:
        if not wrong:
            return record
        shift, unused = self.data.space.lonlat, "there" if record.data.slopes else "at all"
        how = [f"{self.data.axis_name(axis + shift)} ({wrong[axis]})" for axis in sorted(wrong)]
        return _with(record, warning("contradicting_slopes", inputs=how, unused=unused))


def _with(record: Record, finding: Finding) -> Record:
    return replace(record, fit=replace(record.fit, findings=(*record.fit.findings, finding)))
