"""What the recipe tells the user about its own choices."""

import numpy as np

from rbftune._result import Result
from rbftune._tuning.shape import IGNORED
from rbftune._types import Array
from rbftune._wording import listing

_UNLIKE = 100  # ratio of two columns' spreads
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
