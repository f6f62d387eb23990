"""The automatic recipe: it composes tuners from the same parts and keeps the best."""

from typing import Any

from rbftune._api import Result, Tuner, reported
from rbftune._auto.outputs import tune_outputs
from rbftune._auto.previous import Previous
from rbftune._base import Work
from rbftune._tuning.held_out import check_test, with_test_errors
from rbftune._tuning.prepare import check_targets, prepare
from rbftune._tuning.settings import located


def tune(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    sigma: Any = None,
    gradients: Any = None,
    at: Any = None,
    test: Any = None,
    start: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Choose the kernel, shape, smoothing, tail and method, and fit the data.

    Args:
        X: The points, (n, d), or (n,) in one dimension, in any units.
        y: The values, (n,), or (n, m) for several outputs, with NaN for gaps.
        groups: A label for each row. A group is never split between folds.
        sigma: Each row's relative noise.
        gradients: ∂y/∂x at the rows, (n, d), or (n, d, m) for several outputs, with NaN where
            there is none. Those that contradict the values are named and left out.
        at: Where predictions are wanted. The result's score is then the error there.
        test: Points and their true values, (Z, t). Each trial is then also fitted to all the
            data, for its `test_error`. It never steers the choice.
        start: An earlier result, model or tuner. Its structure is kept and its numbers are retuned,
            until the rows have grown by a quarter since that structure was chosen.
        n_jobs: The number of workers, as in joblib.
        progress: Whether to show a bar. By default one appears in a terminal or notebook when
            the work takes more than a second.
        **options: Any argument of `Tuner`. Those given, unless `None`, are kept as they are.
    """
    named = {k: v for k, v in options.items() if v is not None or k not in Tuner.model_fields}
    previous = None if start is None else Previous(start)
    named = (previous.problem() if previous else {}) | named
    given = located(Tuner(**{"outliers": "confine"} | named), X)
    with Work(n_jobs, progress) as work:
        problem = prepare(given, X, y, groups, sigma, work, gradients)
        held_out, targets = check_test(test, problem.given), check_targets(at, problem.given)
        starts = previous.for_outputs(problem.given) if previous else ()
        outcome = tune_outputs(given, set(named), problem, targets, work, starts)
        return reported(with_test_errors(outcome, held_out, work))
