"""The automatic recipe: it composes tuners from the same parts and keeps the best."""

from typing import Any

from rbftune._result import Result
from rbftune._tuner import Tuner


def tune(
    X: Any,
    y: Any,
    *,
    groups: Any = None,
    sigma: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Choose the kernel, shape, smoothing, tail and method, and fit the data."""
    smoothing = {"name": "tikhonov", "lam": "auto"}
    tuner = Tuner(**{"regularizer": smoothing, "criterion": "likelihood", "degree": 0, **options})
    return tuner.tune(X, y, groups=groups, sigma=sigma, n_jobs=n_jobs, progress=progress)
