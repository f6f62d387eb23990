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
    slopes = result.model.gradient(data.X[data.shuffled()[:64]]).reshape(
        -1, data.y.shape[1], len(live)
    )
    spreads = data.y.std(axis=0)[:, None]
    effects = (
        np.sqrt(np.mean(slopes**2, axis=0))
        * data.X.std(axis=0)
        / np.where(spreads, spreads, np.inf)
    )
    slight = np.flatnonzero(live & (effects.max(axis=0) < _SLIGHT * effects.max()))
    if slight.size:
        notes.append(
            f"The model hardly depends on {listing([data.input_name(int(k)) for k in slight])}: "
            f"under {_SLIGHT:.0%} of the strongest input's effect. Its length scale is long."
        )
    return notes
