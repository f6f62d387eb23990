"""What the recipe tells the user about its own choices."""

import numpy as np

from rbftune._auto.task import Task
from rbftune._base import Finding, note
from rbftune._covariances.shape import Units
from rbftune._data.area import UNLIKE_UNITS
from rbftune._model.fits import Fits
from rbftune._model.sensitivity import rough_totals
from rbftune._tuning.record import Record

_SLIGHT = 1e-4  # a total Sobol index. Few points estimate it, so the note allows ten times that.
_POINTS = 64


def remarks(record: Record, task: Task) -> list[Finding]:
    return _about_inputs(record, task.standard) if task.is_open("epsilon") else []


def _about_inputs(record: Record, standard: Units) -> list[Finding]:
    data, live, notes = record.data, np.zeros(record.data.space.inputs, dtype=bool), list[Finding]()
    if np.ndim(record.epsilon) == 0 or standard.axes < 2 or standard.globe:
        return notes
    live[data.space.columns.axes] = standard.live
    if (ratio := standard.ratio) > UNLIKE_UNITS:
        notes.append(note("unlike_units", ratio=ratio))
    totals, variances = rough_totals(Fits((record.fit,)), _POINTS)
    small = (totals <= _SLIGHT) & (totals * variances <= np.nanmean(record.errors**2, axis=0))
    if (slight := np.flatnonzero(live & small.all(axis=1))).size and variances.any():
        names = [data.input_name(int(k)) for k in slight]
        notes.append(note("slight_inputs", inputs=names))
    return notes
