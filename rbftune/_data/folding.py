"""Ask a CV scheme for folds, and make them honour repeated points and groups."""

import numpy as np

from rbftune._base import Array, DataError, Index, SettingsError
from rbftune._core import Fold, Folds
from rbftune._data.dataset import Dataset
from rbftune._data.sites import first_of_each
from rbftune.cv import CVScheme


def draw_folds(scheme: CVScheme, data: Dataset) -> Folds:
    """Folds over the distinct rows, in which no location or scored group is split."""
    if data.sites < 2:
        raise DataError("Cross validation needs at least 2 distinct points, and there is 1.")
    X = data.space.columns.positions(data.X)
    if data.groups is None:
        # The scheme sees each location once, in the order of first appearance.
        leaders, site = np.unique(first_of_each(data.site)[data.site], return_inverse=True)
        folds = _ask(scheme, X[leaders], None)
        return folds if len(leaders) == len(data) else folds.spread(site)

    stand_in, groups = data.stand_in[data.rows], data.groups[data.rows]
    groups = np.unique(groups, return_inverse=True)[1]
    if groups.max() == 0:
        raise DataError("groups has a single label, and cross validation needs at least 2 groups.")
    folds = _ask(scheme, X[stand_in], groups)
    if not _keeps_groups(folds, groups):
        whole = folds.merge(groups)[0]
        whole = whole.only(whole.scored)
        folds = _widen(folds, whole.spread(groups), len(groups))
    shares_points = folds.sizes.max() < len(groups) and data.sites < len(groups)
    if len(data) < len(groups):  # a repeated row is scored where it first appears
        is_first = data.first[stand_in] == data.rows
        folds = Folds(folds.fold, folds.row, folds.scored & is_first[folds.row])
        folds = folds.merge(stand_in)[0]
    if data.sites < len(data):
        folds = _widen(folds, folds.merge(data.site)[0].spread(data.site), len(data))
    folds = folds.restrict(np.arange(len(data)))[0]  # drops folds with nothing left to score
    if shares_points and folds.sizes.max() == len(data):
        raise DataError(
            "Leaving out a group leaves no rows, because the other groups repeat its points and "
            "rows at the same point are left out together. Leave groups out, or add what tells "
            "the groups apart, such as the time, as a column of X."
        )
    return folds


def _ask(scheme: CVScheme, X: Array, groups: Index | None) -> Folds:
    given = scheme.folds(X, None if groups is None else groups.copy())
    who = f"The CV scheme {scheme.name!r}"
    if not isinstance(given, Folds):
        given = list(given)
        if not all(isinstance(fold, Fold) for fold in given):
            raise SettingsError(f"{who} must return rbftune.Fold objects.")
    folds = Folds.of(given)
    if not len(folds):
        raise SettingsError(f"{who} gave no fold with a row to score. Check its settings.")
    if folds.row.min() < 0 or folds.row.max() >= len(X):
        raise SettingsError(f"{who} names rows outside 0 to {len(X) - 1}.")
    return folds


def _keeps_groups(folds: Folds, groups: Index) -> bool:
    merged, became = folds.merge(groups)
    complete = np.bincount(became) == np.bincount(groups)[merged.row]
    return bool(complete[merged.scored].all())


def _widen(folds: Folds, extra: Folds, n: int) -> Folds:
    """Also omit, without scoring them, the rows of the matching folds in `extra`."""
    own = folds.fold * n + folds.row
    keys = np.union1d(own, extra.fold * n + extra.row)
    return Folds(keys // n, keys % n, np.isin(keys, own[folds.scored]))
