"""What the recipe tells the user about its own choices."""

import numpy as np

from rbftune._base.types import Array
from rbftune._base.wording import listing
from rbftune._result import Result
from rbftune._tuning.shape import IGNORED

_UNLIKE = 100  # ratio of two columns' spreads
_UNLIKE_OUTPUTS = 4  # ratio of two outputs' CV errors, each over its spread
_SLIGHT = 0.03  # of the strongest input's effect


def about_inputs(result: Result, standard: Array) -> list[str]:
    data, live, notes = result._data, standard != IGNORED, list[str]()
    if np.ndim(result.epsilon) == 0 or live.sum() < 2:
        return notes
    if (ratio := standard[live].max() / standard[live].min()) > _UNLIKE:
        notes.append(
            f"The inputs are in very different units (their spreads differ {ratio:,.0f}-fold), "
            "so each has its own epsilon."
        )
    # Swap each input between rows. Slopes would miss a column of categories, and any step.
    X = data.X[data.shuffled()[:64]]
    swapped = np.where(np.eye(len(live), dtype=bool)[:, None], np.roll(X, 1, axis=0), X)
    values = result.model.predict(np.vstack([X, *swapped])).reshape(len(live) + 1, len(X), -1)
    effects = np.sqrt(np.mean(np.square(values[1:] - values[0]), axis=1))  # (inputs, outputs)
    error = np.sqrt(np.nanmean(np.square(result.errors.reshape(len(result.errors), -1)), axis=0))
    small = (effects <= _SLIGHT * effects.max(axis=0)) & (effects <= 2 * error)
    slight = np.flatnonzero(live & small.all(axis=1) & (swapped != X).any(axis=(1, 2)))
    if slight.size and effects.any():
        notes.append(
            f"The model hardly depends on {listing([data.input_name(int(k)) for k in slight])}: "
            f"under {_SLIGHT:.0%} of the strongest input's effect."
        )
    return notes


def about_outputs(result: Result) -> list[str]:
    data, spread = result._data, result._data.y.std(axis=0)
    varying = np.flatnonzero(spread > 1e-12 * np.abs(data.y).max(axis=0))
    if len(varying) < 2:
        return []
    shares = np.sqrt(np.nanmean(np.square(result.errors[:, varying]), axis=0)) / spread[varying]
    if shares.max() < _UNLIKE_OUTPUTS * shares.min() or shares.max() < 0.01:
        return []
    easy, hard = (
        data.outputs[k] if data.outputs else f"output {k}"
        for k in varying[[shares.argmin(), shares.argmax()]]
    )
    return [
        f"The outputs share one kernel and smoothing, but {hard} is much harder to predict than "
        f"{easy}. Tuning them separately may give a far better fit of {easy}."
    ]
