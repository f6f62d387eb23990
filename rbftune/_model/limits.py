"""The least and the greatest value that a model may give."""

from typing import NamedTuple

import numpy as np

from rbftune._base import Array, Mask


class Limits(NamedTuple):
    low: float | None = None
    high: float | None = None
    inferred: bool = False  # from the values, so that new values may overrule them

    def clip(self, values: Array) -> Array:
        return values if self[:2] == (None, None) else np.clip(values, self.low, self.high)

    def passed_by(self, values: Array) -> Mask:
        return np.abs(self.clip(values) - values) > 0
