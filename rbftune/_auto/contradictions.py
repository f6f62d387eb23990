"""Slopes that a model shows to be wrong: by a sign, a unit, or the order of the columns."""

from collections.abc import Set

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import Array, Index, extent
from rbftune._base.linalg import safe_norm as norm
from rbftune._base.linalg import svd
from rbftune._core import Slopes
from rbftune._data.dataset import Dataset
from rbftune._tuning.record import Record


def contradicted(best: Record, believer: Record, data: Dataset) -> dict[int, str]:
    """The axes at fault, and how. `best` predicts best, and `believer` was fitted to the slopes."""
    return _against_slopes(best, data) or _against_values(believer, data)


def odd_rows(record: Record, data: Dataset, but: Set[int]) -> Index:
    """The caller's rows whose slopes are missed far more than most, as if a solve failed."""
    slopes, fitted, least = _compared(record, data)
    misses = (slopes.values - fitted[np.arange(len(slopes)), :, slopes.axes]) / least.T[slopes.axes]
    squares = np.square(misses).sum(axis=1) * ~np.isin(slopes.axes, [*but])
    rows, owner = np.unique(slopes.rows, return_inverse=True)
    sizes = np.sqrt(np.bincount(owner, squares))
    odd = sizes > max(1, thresholds.SLOPES_ODD * np.quantile(sizes, 0.75))
    return data.first[rows[odd]]


def _compared(record: Record, data: Dataset) -> tuple[Slopes, Array, Array]:
    """The slopes, the model's gradient at each, and the least visible change (outputs, axes)."""
    assert data.slopes is not None
    columns = data.space.columns.axes
    rows, owner = np.unique(data.slopes.rows, return_inverse=True)
    errors = np.sqrt(np.nanmean(record.errors**2, axis=0)) * record.settings.allowance
    errors = np.maximum(errors, 1e-9 * np.abs(data.y).max(axis=0) + 1e-100)
    spreads = extent(data.X)[columns] / 12**0.5 + 1e-100
    fitted = record.fit.ordinary.gradient(data.X[rows])[:, :, columns][owner]
    return data.slopes, fitted, thresholds.SLOPES_BEYOND * errors[:, None] / spreads


def _against_slopes(record: Record, data: Dataset) -> dict[int, str]:
    (slopes, fitted, least), columns, found = _compared(record, data), data.space.columns.axes, {}
    for k in range(len(least)):
        given = {j: slopes.values[slopes.axes == j, k] for j in np.unique(slopes.axes).tolist()}
        own = {j: fitted[slopes.axes == j, k].T for j in given}
        # The axis whose slopes each column is nearest to.
        likest = {j: int(np.square(own[j] - given[j]).sum(axis=1).argmin()) for j in given}
        for j in (j for j in given if _differs(given[j], own[j][j], least[k, j])):
            found[j] = _how(given[j], own[j][j])
            if (other := likest[j]) != j and likest.get(other) == j:
                names = [data.input_name(columns[axis]) for axis in (other, j)]
                found[j], found[other] = (f"like those along {name}" for name in names)
    return found


def _differs(given: Array, own: Array, least: float) -> bool:
    """By a factor or an offset of at least `least`. Scatter is only noise."""
    size = norm(own) or 1.0
    basis, sizes, _ = svd(np.c_[own / size, np.ones(len(own))], full_matrices=False)
    basis = basis[:, sizes > 1e-6]
    steady, spare = basis @ (basis.T @ (given - own)), len(own) - basis.shape[1]
    gap, scatter = norm(steady), norm(given - own - steady)
    large = gap > max(least * len(own) ** 0.5, thresholds.SLOPES_OFF * size)
    return bool(large and spare > 1 and gap * spare**0.5 >= thresholds.SLOPES_SURELY * scatter)


def _against_values(record: Record, data: Dataset) -> dict[int, str]:
    """A model may believe the slopes and take the values for noise, which then shows a factor."""
    if (slopes := record.fit.surface.nodes.slopes) is None:
        return {}
    tables = data.y, record.fit.ordinary.values(data.X), data.y - np.nan_to_num(record.errors)
    for given, own, unseen in zip(*((each - each.mean(axis=0)).T for each in tables), strict=True):
        factor = given @ own / (own @ own or np.inf)
        gap, scatter = abs(factor - 1) * norm(own), norm(given - factor * own)
        sure = gap * max(len(own) - 2, 0) ** 0.5 > thresholds.SLOPES_SURELY * scatter
        sure &= norm(own - unseen) < norm(own) / 2  # or the fit only leans towards each row's value
        if sure and scatter < norm(given) / 2 and abs(factor - 1) > thresholds.SLOPES_OFF:
            return dict.fromkeys(slopes.axes.tolist(), _how(own, given))
    return {}


def _how(given: Array, own: Array) -> str:
    factor = given @ own / (own @ own or 1.0)
    if norm(given - factor * own) > norm(given) / 2:
        return "another pattern"
    size = f"{float(f'{factor:.2g}'):,g} times the size"
    return "the opposite sign" if -1.5 < factor < -0.67 else size
