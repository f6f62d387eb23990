"""The factor that turns a kriging variance into the variance of an error."""

from dataclasses import dataclass

import numpy as np

from rbftune._base import Array
from rbftune._methods.candidate import Validation


@dataclass(frozen=True)
class Calibration:
    """One factor for each output, which gives the CV errors a mean squared z-score of one."""

    overall: Array

    def at(self, points: Array) -> Array:
        """The factors, as an array that broadcasts to (points, outputs)."""
        return self.overall


def calibrate(validation: Validation | None) -> Calibration | None:
    if validation is None:
        return None
    overall = np.mean(np.square(validation.holdout) / validation.variances[:, None], axis=0)
    return Calibration(overall) if np.isfinite(overall).all() else None
