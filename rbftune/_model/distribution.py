"""What a fit expects at some points, as a rising function of a standard normal score."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rbftune._base import Array, SettingsError
from rbftune.transforms._link import Link

_FARTHEST = 8.5  # beyond this score, a chance is 0 or 1 to rounding
_HALVINGS = 36


class Distribution:
    """Of a new measurement or, without `noise`, of the surface. Arrays are (points, outputs)."""

    def __init__(self, fit: Any, points: Array, noise: bool) -> None:
        """`fit` is the `Fit` that makes it, and the points are placed."""
        z = fit.surface.derivatives(points, 0)[0]
        self._fit, self._points, self._z, self._noise = fit, points, z, noise
        self._centre: Array = fit.centre(points, z)
        self._bumps = 0 if fit.bumps is None else fit.bumps.derivatives(points, 0)[0]

    @cached_property
    def _spread(self) -> Array:
        return self._fit.spread(self._points, self._noise, self._variances)

    @cached_property
    def _variances(self) -> Array:
        return self._fit.surface.variances(self._points)

    @cached_property
    def _reaches(self) -> Array | None:
        """The scores beyond which a value is at each limit, except beside a suspect row."""
        if (piles := self._fit.calibration.piles) is None:
            return None
        found = piles.reaches(self._z, self._variances, self._fit.surface.ridge, self._noise)
        return np.where(self._bumps == 0, found, np.reshape([-np.inf, np.inf], (2, 1, 1)))

    @cached_property
    def _doubt(self) -> Array | float:
        """The standard deviation that suspect rows add."""
        return 0.0 if self._fit.bumps is None else np.sqrt(self._fit.bumps.variances(self._points))

    @property
    def _link(self) -> Link | None:
        return self._fit.link if self._noise else self._fit.surface_link

    @property
    def mean(self) -> Array:
        return self._fit.bounded(self._centre + self._bumps)

    @property
    def std(self) -> Array:
        own, link = self._spread, self._link
        return np.hypot(own if link is None else link.std(self._z, own, self._centre), self._doubt)

    def at_score(self, score: Any) -> Array:
        reach = score * self._spread
        if self._link is not None:
            reach = self._link.quantile(self._z, reach) - self._centre
        if self._fit.bumps is not None:
            sign, check = np.where(score < 0, -1, 1), np.abs(score) * self._doubt
            own = sign * reach
            # Towards the ordinary rows' reading, it ends where their own quantile does.
            most = np.where(sign * self._bumps < 0, own + np.abs(self._bumps), np.inf)
            reach = sign * np.minimum(np.where(own > 0, np.hypot(own, check), own + check), most)
        if (ends := self._reaches) is not None:
            reach = np.where(score < ends[0], -np.inf, np.where(score > ends[1], np.inf, reach))
        return self._fit.bounded(self._centre + self._bumps + reach)

    def quantile(self, share: float) -> Array:
        return self.at_score(ndtri(share))

    def interval(self, level: float) -> list[Array]:
        """It always holds the prediction, however far that leans."""
        low, high = (self.quantile((1 + sign * level) / 2) for sign in (-1, 1))
        return [np.minimum(low, mean := self.mean), np.maximum(high, mean)]

    def chance_above(self, value: float) -> Array:
        """By bisection on the score, so that it is the quantile's inverse under any rule."""
        score = np.zeros(self._z.shape)
        for step in _FARTHEST / 2 ** np.arange(1, _HALVINGS):
            score += np.where(self.at_score(score) > value, -step, step)
        return np.where(np.abs(score) > _FARTHEST - 1e-6, score < 0, ndtr(-score))


def numbers_for(name: str, given: Any, are_shares: bool = False) -> Sequence[float]:
    """One number or several, checked."""
    try:
        found = np.atleast_1d(np.asarray(given, dtype=np.float64))
    except (TypeError, ValueError):
        found = np.full(1, np.nan)
    sound = (found > 0) & (found < 1) if are_shares else np.isfinite(found)
    if found.ndim > 1 or not sound.all():
        wanted = "lie between 0 and 1, such as 0.9" if are_shares else "be a finite number"
        raise SettingsError(f"{name} must {wanted}, or be a list of such, not {given!r}.")
    return list(found.tolist())
