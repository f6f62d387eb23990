"""From the caller's arrays to the rows that are fitted, and back."""

from typing import Any

import numpy as np

from rbftune._base import Array, DataError
from rbftune._data.arrays import in_order
from rbftune._data.dataset import Dataset, check_data
from rbftune._model.fit import Fit
from rbftune._tuning.outliers import discount_outliers
from rbftune._tuning.settings import TunerSettings
from rbftune.inverses._vecchia import is_sparse, require_served


def prepare(
    settings: TunerSettings, X: Any, y: Any, groups: Any = None, sigma: Any = None
) -> Dataset:
    if is_sparse(settings.inverse):  # before the look for outliers, which takes time
        require_served(settings.inverse, settings.kernel.min_degree < 0, settings.regularizer)
    roles = settings.coordinates == "lonlat", settings.drift, settings.categories
    data = check_data(X, y, groups, sigma, *roles)
    return discount_outliers(data) if settings.outliers == "discount" else data


def check_targets(at: Any, data: Dataset) -> Array | None:
    """Some of the points `at`, as a table."""
    if at is None:
        return None
    if not len(table := data.frame.checked("at", in_order(at, data.inputs, "at"))):
        raise DataError(
            "at has no rows. Give the points at which you will predict, or leave it out."
        )
    return table[np.random.default_rng(0).permutation(len(table))[:20_000]]


def with_outliers(data: Dataset, errors: Array, fit: Fit) -> Array:
    """Errors in the shape of the caller's y. An outlier's is that of the fit, which lacks it."""
    every = data.like_y(errors)
    if (out := data.discounted) is not None:
        every[out.rows] = out.like_y(out.y - fit.predict(out.X)[0])[out.rows]
    return every
