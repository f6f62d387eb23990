"""What the recipe tells the user about its own choices."""

import numpy as np

from rbftune._auto import thresholds
from rbftune._auto.task import Task
from rbftune._base import listing
from rbftune._covariances.shape import Units
from rbftune._tuning.record import Record


def remarks(record: Record, task: Task) -> list[str]:
    inputs = _about_inputs(record, task.standard) if task.is_open("epsilon") else []
    return inputs + _about_outputs(record) + _about_rivals(record, task)


def _about_rivals(record: Record, task: Task) -> list[str]:
    if not record.rivals or record.rivals[0].score >= thresholds.FAR_LOWER:
        return []
    own, ratio = record.rivals[0]
    return [
        f"On the rows compared, a model with the kernel {own.kernel.name} has {ratio:.2g} times "
        "the CV error of the one chosen. To try it, fit the tuner of the first alternative."
    ]


def _about_inputs(record: Record, standard: Units) -> list[str]:
    data, live, notes = record.data, np.zeros(record.data.frame.inputs, dtype=bool), list[str]()
    if np.ndim(record.epsilon) == 0 or standard.axes < 2 or standard.globe:
        return notes
    live[data.frame.columns.axes] = standard.live
    if (ratio := standard.ratio) > thresholds.UNLIKE_UNITS:
        notes.append(
            f"The inputs are in very different units (their spreads differ {ratio:,.0f}-fold), "
            "so each has its own epsilon."
        )
    # Swap each input between rows. Slopes would miss a column of categories, and any step.
    X = data.X[data.shuffled()[:64]]
    swapped = np.where(np.eye(len(live), dtype=bool)[:, None], np.roll(X, 1, axis=0), X)
    values = record.fit.predict(np.vstack([X, *swapped]))[0].reshape(len(live) + 1, len(X), -1)
    effects = np.sqrt(np.mean(np.square(values[1:] - values[0]), axis=1))  # (inputs, outputs)
    error = np.sqrt(np.nanmean(np.square(record.errors), axis=0))
    small = (effects <= thresholds.SLIGHT * effects.max(axis=0)) & (
        effects <= thresholds.HIDDEN * error
    )
    slight = np.flatnonzero(live & small.all(axis=1) & (swapped != X).any(axis=(1, 2)))
    if slight.size and effects.any():
        notes.append(
            f"The model hardly depends on {listing([data.input_name(int(k)) for k in slight])}: "
            f"under {thresholds.SLIGHT:.0%} of the strongest input's effect."
        )
    return notes


def _about_outputs(record: Record) -> list[str]:
    data, spread = record.data, record.data.y.std(axis=0)
    varying = np.flatnonzero(spread > 1e-12 * np.abs(data.y).max(axis=0))
    if len(varying) < 2:
        return []
    shares = np.sqrt(np.nanmean(np.square(record.errors[:, varying]), axis=0)) / spread[varying]
    if shares.max() < max(thresholds.UNLIKE_OUTPUTS * shares.min(), thresholds.EASY_OUTPUT):
        return []
    easy, hard = map(data.output_name, varying[[shares.argmin(), shares.argmax()]])
    return [
        f"The outputs share one kernel and smoothing, but {hard} is much harder to predict than "
        f"{easy}. Tuning them separately may give a far better fit of {easy}."
    ]
