"""What a map shows of a model: its prediction, and any figures of its uncertainty."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rbftune._base import Array, Mask
from rbftune._model.distribution import Distribution
from rbftune._model.fit import Fit, finite
from rbftune._model.fits import Fits


def figures(
    fits: Fits, table: Array, noise: bool, count: int, of: Callable[[Distribution], list[Array]]
) -> Array:
    """(rows, outputs, count), from so many figures of the distribution at each row."""

    def each(fit: Fit) -> Array:
        found = np.empty((len(table), fit.output_count, count))
        for rows, distribution in fit.distributions(table, noise):
            for k, own in enumerate(of(distribution)):
                found[rows, :, k] = own
        return found

    return fits.gather(each)


@dataclass(frozen=True)
class Layers:
    """Each kind has a layer for every output."""

    std: bool = False
    noise: bool = True
    quantiles: Sequence[float] = ()
    above: Sequence[float] = ()

    @property
    def kinds(self) -> list[str]:
        shares = [f"quantile_{share:.12g}" for share in self.quantiles]
        chances = [f"probability_above_{value:.12g}" for value in self.above]
        return ["prediction", *["std"] * self.std, *shares, *chances]

    @property
    def needs_calibration(self) -> bool:
        return len(self.kinds) > 1

    def names(self, fits: Fits, kinds: Sequence[str] = ()) -> list[str]:
        count = fits.output_count
        ends = [f"_{name}" for name in fits.outputs or range(1, count + 1)] if count > 1 else [""]
        return [kind + end for kind in kinds or self.kinds for end in ends]

    def at(self, fits: Fits, table: Array, wanted: Mask) -> Array:
        """A column for each name, with NaN in the rows that are not `wanted`."""

        def of(own: Distribution) -> list[Array]:
            found = [own.mean, own.std] if self.std else [own.mean]
            return [*found, *map(own.quantile, self.quantiles), *map(own.chance_above, self.above)]

        values = np.zeros((len(table), fits.output_count * len(self.kinds)))
        found = figures(fits, table[wanted], self.noise, len(self.kinds), of)
        values[wanted] = np.hstack([*found.transpose(2, 0, 1)])
        return np.where(wanted[:, None], finite(values), np.nan)
