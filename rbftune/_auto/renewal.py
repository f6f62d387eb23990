"""Whether a start's structure still holds. A few early rows must not decide it for good."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from rbftune._auto import thresholds
from rbftune._base import DataError, TooLargeError, UnsolvableError, UnsupportedError, note
from rbftune._covariances.shape import Units, is_off
from rbftune._data.dataset import Dataset
from rbftune._parts.part import changed
from rbftune._tuning.record import Record
from rbftune._tuning.settings import TunerSettings, tree_of


def from_start(
    choose: Callable[[TunerSettings | None], Record], start: TunerSettings | None, data: Dataset
) -> Record:
    """`choose` retunes a start, or follows the whole recipe if given none."""
    if start is None:
        return choose(None)
    before, rows = start.chosen_on or len(data), len(data)
    outgrown = is_outgrown(start, rows) or _lacks_inputs(start, data)
    kept = None
    with suppress(DataError, TooLargeError, UnsolvableError, UnsupportedError):  # by the new rows
        kept = choose(changed(start, chosen_on=rows) if outgrown else start)
    if kept is not None and not outgrown:
        return kept.noting([note("start_kept" if start.chosen_on else "start_given", rows=before)])
    fresh = choose(None)
    if kept is not None and thresholds.WITHIN_CHANCE * kept.score < fresh.score:
        return kept.noting([note("start_confirmed")])
    return fresh.noting([note("start_outgrown" if kept else "start_unfit", rows=before)])


def is_outgrown(start: TunerSettings, rows: int) -> bool:
    before = start.chosen_on or rows
    return max(rows / before, before / rows) > thresholds.OUTGROWN


def _lacks_inputs(start: TunerSettings, data: Dataset) -> bool:
    """Whether a column varies that was constant before."""
    standard = Units.standard(data.positions, data.space.lonlat)
    metric = tree_of(start, data).metric
    plain = standard.axes <= thresholds.MANY_INPUTS and start.kernel.operation is None
    return plain and any(is_off(metric, int(axis)) for axis in np.flatnonzero(standard.live))
