"""Several tuners on one problem, side by side."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import TYPE_CHECKING, Any

from rbftune._api import Result, Tuner
from rbftune._base import DataError, RbfTuneError, SettingsError, Work
from rbftune._core import Folds
from rbftune._data.dataset import Dataset
from rbftune._data.folding import draw_folds
from rbftune._messages import issue
from rbftune._report.comparison import Entry, as_html, as_row, as_text
from rbftune._tuning.held_out import HeldOut, check_test, with_test_errors
from rbftune._tuning.outcome import tune_as_told
from rbftune._tuning.prepare import Problem, prepare
from rbftune._tuning.settings import located
from rbftune.cv import CVScheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. Printing it gives a table.

    Attributes:
        rows: A dict for each tuner, in order, with `label`, `epsilon`, `score`, `test_error`,
            `condition`, `rank`, `seconds` and `warnings`. The condition and rank are the chosen
            trial's, and the seconds are those of tuning and fitting, without the tests. A tuner
            that failed has its reason in `warnings`, and `None` for what it did not find.
        results: The result of each tuner that did not fail, by label.
    """

    rows: list[dict[str, Any]]
    results: dict[Any, Result]
    _entries: Sequence[Entry]

    def plot(self, axes: "Axes | Sequence[Axes] | None" = None) -> "Figure":
        """Draw each tuner's errors, its time and, if it tuned ε alone, its curve."""
        from rbftune._report.plots import plot_comparison

        return plot_comparison(self._entries, axes)

    def __repr__(self) -> str:
        return as_text(self._entries)

    def _repr_html_(self) -> str:
        return as_html(self._entries)


def compare(
    tuners: Mapping[Any, Tuner],
    X: Any,
    y: Any,
    test: Any = None,
    *,
    groups: Any = None,
    sigma: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Tune each tuner on the same data. One that fails becomes a row with its reason.

    Tuners with equal CV schemes share their folds, if they fit the same rows. The other arguments
    are those of `Tuner.tune`.

    Args:
        tuners: Maps labels to tuners.
    """
    _check(tuners)
    tuners = {label: located(own, X) for label, own in tuners.items()}
    problems = {label: _problem(own, X, y, test, groups, sigma) for label, own in tuners.items()}
    faults = [each for each in problems.values() if isinstance(each, DataError)]
    if len(faults) == len(tuners):  # no tuner is to blame
        raise faults[0]
    import_module("scipy.optimize")  # or the first search would be charged for it
    folds = _SharedFolds()
    with Work(n_jobs, progress) as work:
        runs = [_run(label, own, problems[label], folds, work) for label, own in tuners.items()]
    entries = [entry for entry, _ in runs]
    results = {entry.label: result for entry, result in runs if result is not None}
    issue(f"{label}: {warning}" for label, own in results.items() for warning in own.warnings)
    return Comparison([as_row(each) for each in entries], results, entries)


def _check(tuners: Any) -> None:
    example = 'such as {"gaussian": rbftune.Tuner(kernel="gaussian")}'
    if not isinstance(tuners, Mapping) or not tuners:
        raise SettingsError(f"tuners must map at least one label to a Tuner, {example}.")
    for label, tuner in tuners.items():
        if not isinstance(tuner, Tuner):
            kind = type(tuner).__name__
            raise SettingsError(f"tuners[{label!r}] is a {kind}. Give Tuners, {example}.")


_Problem = tuple[Problem, HeldOut | None, float] | RbfTuneError  # with the seconds spent so far


def _problem(tuner: Tuner, X: Any, y: Any, test: Any, groups: Any, sigma: Any) -> _Problem:
    start = perf_counter()
    try:
        problem = prepare(tuner, X, y, groups, sigma)
        return problem, check_test(test, problem.given), perf_counter() - start
    except RbfTuneError as error:
        return error


class _SharedFolds:
    """Drawn once, so that even a scheme without a seed treats the tuners alike."""

    def __init__(self) -> None:
        self._drawn: list[tuple[object, Folds]] = []  # a plugin's settings may not be hashable

    def of(self, scheme: CVScheme, data: Dataset) -> Folds:
        key = scheme, data.stand_in.tobytes(), data.site.tobytes()
        if all(key != other for other, _ in self._drawn):
            self._drawn.append((key, draw_folds(scheme, data)))
        return next(folds for other, folds in self._drawn if other == key)


def _run(
    label: Hashable, tuner: Tuner, problem: _Problem, folds: _SharedFolds, work: Work
) -> tuple[Entry, Result | None]:
    if isinstance(problem, RbfTuneError):
        return Entry(label, 0.0, warnings=(str(problem),)), None
    data, test, spent = problem
    start = perf_counter() - spent
    try:
        outcome = tune_as_told(tuner, data, work, None, partial(folds.of, tuner.cv))
        seconds = perf_counter() - start
        result = Result(outcome := with_test_errors(outcome, test, work))
        return Entry(label, seconds, outcome, result.warnings), result
    except Exception as error:  # a plugin's own fault must not cost the other rows either
        kind = "" if isinstance(error, RbfTuneError) else f"{type(error).__name__}: "
        return Entry(label, perf_counter() - start, warnings=(f"{kind}{error}",)), None
