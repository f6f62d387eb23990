from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import rbftune

Array = NDArray[np.float64]


class Huber(rbftune.Criterion):
    """Huber's loss with its scale fitted too: square for usual errors, linear for outliers.

    The score is the least value over s of s/2 + mean(s·ρ(e/s)), with Huber's ρ. It is in the
    units of y, and equals the RMSE when no error exceeds `delta` times the RMSE.

    Attributes:
        delta: Where the loss turns linear, in multiples of the scale s.
    """

    name = "huber"
    delta: Annotated[float, Field(gt=1, le=1e6)] = 1.35

    def loss(self, errors: Array) -> float:
        return float(np.sum(self.loss_gradient(errors) * errors))  # it is homogeneous in e

    def loss_gradient(self, errors: Array) -> Array:
        unit = errors / (np.abs(errors).max() or 1.0)
        # The best s solves mean(min(e², δ²s²)) = s². Each count of outliers gives a bound on it,
        # and the true count gives the least.
        sums = np.cumsum(np.sort(np.square(unit), axis=None))
        room = unit.size - np.arange(unit.size)[::-1] * self.delta**2
        scale = np.sqrt(np.min(sums[room > 0] / room[room > 0]))
        if scale == 0:
            return self.delta * np.sign(unit) / unit.size
        return np.clip(unit / scale, -self.delta, self.delta) / unit.size
