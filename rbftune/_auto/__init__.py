"""The automatic recipe: it composes tuners from the same parts and keeps the best."""

from typing import Any

from rbftune._api import Result, Tuner, as_result
from rbftune._auto.recipe import choose_and_fit
from rbftune._base import Work
from rbftune._tuning.held_out import check_test, with_test_errors
from rbftune._tuning.prepare import check_targets, prepare
from rbftune._tuning.record import Record


def tune(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    sigma: Any = None,
    at: Any = None,
    test: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Choose the kernel, shape, smoothing, tail and method, and fit the data.

    Args:
        X: The points, (n, d), or (n,) in one dimension, in any units.
        y: The values, (n,), or (n, m) for outputs that share one kernel.
        groups: A label for each row. A group is never split between folds.
        sigma: Each row's relative noise.
        at: Where predictions are wanted. The result's score is then the error there.
        test: Points and their true values, (Z, t). Each trial is then also fitted to all the
            data, for its `test_error`. It never steers the choice.
        n_jobs: The number of workers, as in joblib.
        progress: Whether to show a bar. By default one appears in a terminal or notebook when
            the work takes more than a second.
        **options: Any argument of `Tuner`. Those given, unless `None`, are kept as they are.
    """
    return as_result(tune_record(X, y, groups, sigma, n_jobs, progress, at, test, **options))


def tune_record(
    X: Any,
    y: Any,
    groups: Any,
    sigma: Any,
    n_jobs: Any,
    progress: Any,
    at: Any = None,
    test: Any = None,
    **options: Any,
) -> Record:
    named = {k: v for k, v in options.items() if v is not None or k not in Tuner.model_fields}
    given = Tuner(**{"outliers": "discount"} | named)
    with Work(n_jobs, progress) as work:
        work.start_workers()
        data = prepare(given, X, y, groups, sigma)
        held_out = check_test(test, data)
        record = choose_and_fit(given, named.keys(), data, check_targets(at, data), work)
        return with_test_errors(record, data, held_out, work)
