"""Find gross errors in y. Only the data decide, so the same rows are found under any settings."""

from dataclasses import replace

import numpy as np

from rbftune._base import extent, listing, name_rows, spell
from rbftune._data.dataset import Dataset
from rbftune._tuning.outliers.screen import Screen
from rbftune._tuning.outliers.verdict import judge

_ROUNDS = 4
_MOST = 0.05  # of the rows; more are noise of uneven size
_LEAST_ROWS = 12


def discount_outliers(data: Dataset) -> Dataset:
    if len(data) < _LEAST_ROWS or data.sites < 2 or not extent(data.y).any():
        return data
    screen, found = Screen(data), np.zeros(len(data), dtype=bool)
    # Outliers pass for noise while the model is tuned, so it is tuned again without them.
    for _ in range(_ROUNDS):
        before = found
        found = np.any([judge(screen, each) for each in screen.suspects(~before)], axis=0)
        if found.sum() > max(2, _MOST * len(data)):
            note = (
                f"{found.sum():,} of the {len(data):,} rows lie far from their neighbours: too "
                "many for outliers, so none was discounted. The noise seems to be of uneven size. "
                "If you know which rows are poor, give them a larger sigma."
            )
            return replace(data, notes=(*data.notes, note))
        if (found == before).all():
            break
    if not found.any():
        return data
    out = data.take(found)
    values = (
        listing([f"{v:.9g}" for v in out.like_y(out.y)[out.rows].flat], 4)
        if out.y.shape[1] == 1
        else ""
    )
    note = (
        f"Discounted as {'outliers' if len(out.rows) > 1 else 'an outlier'}, far from the "
        f"neighbours' values: {name_rows(out.rows, 40)}{values and f' ({values})'}. The fit and "
        f"the CV error leave that out. If the data are right, use {spell(outliers='keep')}."
    )
    return replace(data.take(~found), notes=(*data.notes, note), discounted=out)
