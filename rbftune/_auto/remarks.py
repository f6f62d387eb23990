"""What the recipe tells the user about its own choices."""

import numpy as np

from rbftune._auto.task import Task
from rbftune._base import Finding, note
from rbftune._covariances.shape import Units
from rbftune._data.area import UNLIKE_UNITS
from rbftune._tuning.record import Record

_SLIGHT = 0.01  # of the strongest input's effect


def remarks(record: Record, task: Task) -> list[Finding]:
    return _about_inputs(record, task.standard) if task.is_open("epsilon") else []


def _about_inputs(record: Record, standard: Units) -> list[Finding]:
    data, live, notes = record.data, np.zeros(record.data.space.inputs, dtype=bool), list[Finding]()
    if np.ndim(record.epsilon) == 0 or standard.axes < 2 or standard.globe:
        return notes
    live[data.space.columns.axes] = standard.live
    if (ratio := standard.ratio) > UNLIKE_UNITS:
        notes.append(note("unlike_units", ratio=ratio))
    # Swap each input between rows. Slopes would miss a column of categories, and any step.
    X = data.X[data.shuffled()[:64]]
    swapped = np.where(np.eye(len(live), dtype=bool)[:, None], np.roll(X, 1, axis=0), X)
    values = record.fit.values(np.vstack([X, *swapped])).reshape(len(live) + 1, len(X), -1)
    effects = np.sqrt(np.mean(np.square(values[1:] - values[0]), axis=1))  # (inputs, outputs)
    error = np.sqrt(np.nanmean(np.square(record.errors), axis=0))
    small = (effects <= _SLIGHT * effects.max(axis=0)) & (effects <= error)
    slight = np.flatnonzero(live & small.all(axis=1) & (swapped != X).any(axis=(1, 2)))
    if slight.size and effects.any():
        names = [data.input_name(int(k)) for k in slight]
        notes.append(note("slight_inputs", inputs=names, share=_SLIGHT))
    return notes
