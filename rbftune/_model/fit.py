"""What a model consists of. Files, exports, reports and the command line read this record."""

from dataclasses import dataclass

import numpy as np

from rbftune._base import Array
from rbftune._data.frame import Frame
from rbftune._methods.surface import Surface
from rbftune._model.calibration import Calibration


@dataclass(frozen=True)
class Fit:
    surface: Surface
    frame: Frame
    calibration: Calibration | None  # None where cross validation was not possible
    flat: bool  # whether y came as a vector
    inputs: tuple[str, ...] | None
    outputs: tuple[str, ...] | None
    warnings: tuple[str, ...]

    @property
    def output_count(self) -> int:
        return self.surface.nodes.y.shape[1]

    def noise_level(self) -> float | Array:
        noise = np.zeros(self.output_count)
        if ridge := self.surface.ridge:
            noise += np.sqrt(self.calibration.overall * ridge) if self.calibration else np.nan
        return float(noise[0]) if self.flat else noise
