"""A transform fitted to some data: from y to the fitted z, and back to a mean in y's units.

The way back is guarded, since an exponential would run away. A prediction levels off smoothly a few
of y's ranges beyond the data, and the spread around it much further out. Where the recipe's own
transform fits imprecise values, a prediction levels off just beyond the data. Both stop where the
transform's own inverse stops rising. Under a negative power the true mean is infinite, and a thin
far tail would outweigh all the rest, so there the mean's spread stops near the prediction's limit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rbftune._base import Array, extent
from rbftune.transforms._base import Transform
from rbftune.transforms._powers import BoxCox

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
_WEIGHTS /= _WEIGHTS.sum()
_NEAR, _SHORT, _FAR = np.array([(1.0, 4.0), (4.0, 5.0), (20.0, 60.0)])  # knee, ceiling; in ranges
_TIGHT = np.array([0.0, 0.25])
_PRECISE = 0.02, 0.08  # z's CV error over its range: from there to there the guard tightens
_CENTRE, _MEAN, _TAIL, _CLOSE = 0, 2, 4, 6  # where each has its pair among the guards
_NEGATIVE = -0.02  # the power by which a mean's tail is short; a jump at 0 would trip a search
_PROBES = np.r_[0, np.geomspace(1e-4, 1e3, 600)]  # in ranges of z
_STEP = 2e-5  # of z's range, for a central difference


@dataclass(frozen=True, eq=False)
class Link:
    """Arrays have the outputs along their last axis."""

    transform: Transform
    sample: Array  # some values of y in rising order, with the least and the greatest
    variance: Array = field(default_factory=lambda: np.zeros(1))  # of z about a prediction
    noise_share: float = 1.0  # of that variance, which is all that is left of it at a row

    @cached_property
    def _scaled(self) -> tuple[Transform, float, float, Array | float]:
        """g, a sign, a shift and a unit. A power in awkward units would lose digits to its −1."""
        if (own := self.transform.as_power()) is None:
            return self.transform, 1.0, 0.0, 1.0
        g, sign, shift = BoxCox(power=own.power), own.sign, own.shift
        positive = (shifted := sign * self.sample + shift) > 0
        logs = np.log(np.where(positive, shifted, 1)).sum(axis=0)
        return g, sign, shift, np.exp(logs / np.maximum(positive.sum(axis=0), 1))

    def forward(self, y: Array) -> Array:
        g, sign, shift, unit = self._scaled
        with np.errstate(all="ignore"):
            return sign * np.asarray(g.forward((sign * y + shift) / unit), dtype=np.float64)

    def unguarded(self, z: Array) -> Array:
        g, sign, shift, unit = self._scaled
        with np.errstate(all="ignore"):
            return sign * (g.inverse(sign * z) * unit - shift)

    @cached_property
    def _width(self) -> Array:
        width = extent(self.forward(self.sample))
        return np.where(width > 0, width, 1.0)

    @cached_property
    def _guards(self) -> Array:
        """For the low side and the high one, the z at each of the levels."""
        power = own.power if (own := self.transform.as_power()) else 0.0
        mean = _FAR + np.clip(power / _NEGATIVE, 0, 1) * (_SHORT - _FAR)
        levels = np.r_[_NEAR, mean, _FAR, _TIGHT]
        guards, span = np.empty((2, len(levels), self.sample.shape[1])), extent(self.sample)
        span = np.where(span > 0, span, np.abs(self.sample[0]) + 1)
        for side, sign in enumerate((-1, 1)):
            z = self.forward(self.sample[-side]) + sign * _PROBES[:, None] * self._width
            beyond = sign * (self.unguarded(z) - self.sample[-side]) / span
            for k, far in enumerate(np.nan_to_num(beyond, nan=-np.inf, posinf=-np.inf).T):
                ends = np.flatnonzero((far[1:] < far[:-1] - 1e-12) | (far[:-1] > levels.max()))
                rising = slice(ends[0] + 1 if ends.size else None)
                guards[side, :, k] = np.interp(levels, far[rising], z[rising, k])
        return guards

    def _held(self, z: Array, level: int) -> Array:
        guards = self._guards[:, level : level + 2]
        if level == _CENTRE and self.transform.follows_data:
            share = np.interp(np.sqrt(self.variance) / self._width, _PRECISE, (0, 1))
            guards = guards + share * (self._guards[:, _CLOSE:] - guards)
        (low, least), (high, most) = guards
        inside = np.clip(z, low, high)
        room = np.where(z < inside, low - least, most - high) + 1e-100
        return inside + room * np.tanh((z - inside) / room)

    def quantile(self, z: Array, offset: Array) -> Array:
        """The y that lies `offset` from a prediction z."""
        return self._back(self._held(z, _CENTRE) + offset, _TAIL)

    def _back(self, z: Array, level: int) -> Array:
        y = self.unguarded(self._held(z, level))
        return y if self.floor is None else np.maximum(y, self.floor)

    @property
    def floor(self) -> Array | None:
        """A shift lets zeros in, and no negatives out."""
        return np.where(self.sample[0] < 0, -np.inf, 0) if self.transform.keeps_positive else None

    def mean(self, z: Array) -> Array:
        """Of y, where its z has the whole `variance`."""
        return self._expect(lambda y: y, z, np.sqrt(self.variance), _MEAN)

    def slope(self, z: Array) -> Array:
        """Of `mean`."""
        step = _STEP * self._width
        return (self.mean(z + step) - self.mean(z - step)) / (2 * step)

    def curve(self, z: Array) -> Array:
        """The second derivative of `mean`."""
        step = 10 * _STEP * self._width
        return (self.mean(z + step) - 2 * self.mean(z) + self.mean(z - step)) / step**2

    def expansion(self, z: Array, std: Array, centre: Array) -> Array:
        """y − `centre` in orthonormal Hermite polynomials of z's error, along a leading axis.

        By Mehler's formula, errors of correlation ρ then have the mean product Σ a_k b_k ρ^k.
        """
        basis = np.polynomial.hermite_e.hermevander(_NODES, len(_NODES) - 1).T
        basis *= _WEIGHTS / np.sqrt(basis**2 @ _WEIGHTS)[:, None]
        return np.tensordot(basis, self.quantile(z, _NODES[:, None, None] * std) - centre, 1)

    def std(self, z: Array, std: Array, centre: Array) -> Array:
        """How far y lies from `centre`, if its z has this standard deviation."""
        return np.sqrt(self._expect(lambda y: np.square(y - centre), z, std, _TAIL))

    def _expect(self, of: Callable[[Array], Array], z: Array, std: Array, level: int) -> Array:
        """By Gauss-Hermite quadrature."""
        total, z = np.zeros(np.shape(z)), self._held(z, _CENTRE)
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            total += weight * of(self._back(z + node * std, level))
        return total

    def smeared(self, errors: Array) -> "Link":
        """With the variance of these CV errors of z. Without it, `mean` would be the median."""
        variance = np.mean(np.square(errors), axis=0)
        return self._with(np.where(np.isfinite(variance), variance, 0))

    @cached_property
    def at_rows(self) -> "Link":
        return self._with(self.variance * self.noise_share)

    def _with(self, variance: Array) -> "Link":
        link = replace(self, variance=variance)
        vars(link).update(_guards=self._guards, _scaled=self._scaled, _width=self._width)
        return link

    def errors(self, y: Array, errors: Array) -> Array:
        """CV errors of z as errors of y."""
        return y - self.mean(self.forward(y) - errors)

    def pull_back(self, y: Array, errors: Array, slope: Array) -> Array:
        """Turn a gradient in `smeared(errors).errors(y, errors)` into one in `errors`."""
        link, z, grown = self.smeared(errors), self.forward(y) - errors, 1 + 1e-5
        rise = self.smeared(errors * grown).mean(z) - self.smeared(errors / grown).mean(z)
        by_scale = np.sum(slope * rise, axis=0) / (grown - 1 / grown)
        return slope * link.slope(z) - by_scale * errors / (np.sum(errors**2, axis=0) + 1e-300)

    def rise(self, y: Array) -> Array:
        """g′(y), which is not finite at an end of g's domain."""
        with np.errstate(all="ignore"):
            if (own := self.transform.as_power()) is not None:
                unit = self._scaled[3]
                return ((own.sign * y + own.shift) / unit) ** (own.power - 1) / unit
            z, step = self.forward(y), _STEP * self._width
            return 2 * step / (self.unguarded(z + step) - self.unguarded(z - step))

    def log_slopes(self, y: Array) -> Array:
        """log g′(y). At an end of g's domain, as for a root of 0, the chord to the next value."""
        z, step = self.forward(y), _STEP * self._width
        below, above = self.unguarded(z - step), self.unguarded(z + step)
        least, most = y <= self.sample[0], y >= self.sample[-1]
        stuck = (least & ~(below < y)) | (most & ~(above > y))
        if self.transform.follows_data:  # else a tiny margin would gain without end
            stuck |= least if self._scaled[1] > 0 else most
        with np.errstate(all="ignore"):
            slopes = 2 * step / (above - below)
            if stuck.any():
                inner = np.where(least, *next_to_ends(self.sample))
                slopes = np.where(stuck, (self.forward(inner) - z) / (inner - y), slopes)
            logs = np.log(slopes)
        return np.where(np.isfinite(logs), logs, 0.0)


def next_to_ends(y: Array) -> tuple[Array, Array]:
    """For sorted columns, the least value above the lowest, and the greatest below the highest."""
    return np.where(y > y[0], y, y[-1]).min(axis=0), np.where(y < y[-1], y, y[0]).max(axis=0)
