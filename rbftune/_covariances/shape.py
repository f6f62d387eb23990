"""How the searched numbers make ε, and the ranges that the data suggest for them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Epsilon, Mask, extent
from rbftune._core import stretch
from rbftune._data.screening import find_strays
from rbftune._data.sites import first_of_each, label_equal_rows
from rbftune._parts.part import Parameter

_MOST_SHEAR = 20.0
OFF = 1e-100  # the ε of a column that is not seen. It must be positive, and has no effect.


@dataclass(frozen=True)
class Units:
    """A factor for each axis, by which one ε stands for a fixed ratio between the axes."""

    factors: Array
    globe: bool = False  # whether the first three are a sphere's, which count as one axis

    @classmethod
    def standard(cls, points: Array, globe: bool = False) -> "Units":
        """Factors, with a geometric mean of one, that give the axes equal spread."""
        if globe and points.shape[1] == 3:
            return cls(np.ones(3), globe)
        spread = np.array([np.delete(column, find_strays(column)[0]).std() for column in points.T])
        live, factors = (spread > 0) & (extent(points) > 0), np.full(len(spread), OFF)
        if globe:
            spread[:3], live[:3] = np.sqrt(spread[:3] @ spread[:3] / 2) or 1.0, True
        factors[live] = np.exp(np.log(spread[live]).mean()) / spread[live] if live.any() else 1
        return cls(factors, globe)

    def ones(self) -> "Units":
        return Units(np.ones_like(self.factors), self.globe)

    def as_given(self) -> "Units":
        """The user's own units on the same axes."""
        return Units(np.where(self.live, 1.0, OFF), self.globe)

    def only(self, axes: Mask) -> "Units":
        return Units(np.where(axes, self.factors, OFF), self.globe)

    @property
    def live(self) -> Mask:
        """Which axes count."""
        return self.factors != OFF

    @property
    def axes(self) -> int:
        return int(self.live.sum()) - 2 * self.globe

    @property
    def ratio(self) -> float:
        return float(self.factors[self.live].max() / self.factors[self.live].min())


def is_off(epsilon: Epsilon, axis: int) -> bool:
    return bool(np.ndim(epsilon) and np.abs(np.asarray(epsilon)[..., axis]).max() <= OFF)


def widened(epsilon: Epsilon, index: Sequence[int], dim: int) -> Epsilon:
    """An ε of some axes as one of all `dim`."""
    if len(index) == dim and (not np.ndim(epsilon) or [*index] == sorted(index)):
        return epsilon
    if np.ndim(epsilon) < 2:
        found = np.full(dim, OFF)
        found[list(index)] = epsilon
        return found
    found = OFF * np.eye(dim)
    found[np.ix_(index, index)] = epsilon
    return found


def completed(epsilon: Epsilon, other: Epsilon) -> Epsilon:
    """With the other's scale on each axis that it does not see."""
    if not np.ndim(epsilon):
        return epsilon
    found = np.array(epsilon)
    scales = np.linalg.norm(stretch(np.eye(len(found)), other), axis=1)
    off = [k for k in range(len(found)) if is_off(epsilon, k) and scales[k] > OFF]
    found[(off,) * found.ndim] = scales[off]
    return found


@dataclass(frozen=True)
class Shape:
    """ε as a function of its parameters.

    With none, ε is `base`. With no `axes`, it is one parameter times `base`. Otherwise the
    parameters replace `base` on those axes, and with `shears` ε is U·diag(those) for a unit
    upper triangular U, which reaches every rotated ellipse.
    """

    base: Epsilon
    parameters: tuple[Parameter, ...] = ()
    axes: tuple[int, ...] = ()
    shears: tuple[tuple[int, int], ...] = ()
    globe: bool = False  # whether axes 1 and 2 follow axis 0

    def epsilon(self, values: Sequence[float]) -> Epsilon:
        if not self.parameters:
            return self.base
        if not self.axes:
            return float(values[0]) * self.base
        scales, upper = self._factors(values)
        return upper * scales if self.shears else scales

    def gradient(self, values: Sequence[float], by_epsilon: Array) -> list[float]:
        """Turn a gradient in ε into one in the encoded parameters."""
        weighted = by_epsilon * self.epsilon(values)
        if not self.axes:
            return [float(weighted.sum())]
        if not self.shears:
            weighted[0] = weighted[: 1 + 2 * self.globe].sum()
            return weighted[list(self.axes)].tolist()
        scales = self._factors(values)[0]
        by_shear = [by_epsilon[i, j] * scales[j] for i, j in self.shears]
        return [*weighted.sum(axis=0)[list(self.axes)], *by_shear]

    def nearest(self, matrix: Array, has_shape: bool) -> list[float]:
        """The values that come closest to an ε given as a matrix."""
        if not self.parameters:
            return []
        scales = np.diagonal(matrix) if self.shears else np.linalg.norm(matrix, axis=0)
        if self.axes:
            pinned = 1.0 if has_shape else scales[np.argmax(self.base)]
            shears = [matrix[i, j] / scales[j] for i, j in self.shears]
            return [scales[axis] / pinned for axis in self.axes] + shears
        live = Units(np.broadcast_to(self.base, len(scales))).live
        return [np.exp(np.log((scales / self.base)[live]).mean())]

    def _factors(self, values: Sequence[float]) -> tuple[Array, Array]:
        scales = np.array(self.base, dtype=np.float64)
        scales[list(self.axes)] = values[: len(self.axes)]
        scales[: 3 * self.globe] = scales[0]
        upper = np.eye(len(scales))
        for place, value in zip(self.shears, values[len(self.axes) :], strict=False):
            upper[place] = value
        return scales, upper


def natural_range(clouds: Sequence[Array]) -> tuple[float, float]:
    """From a length of many diameters, nearly flat, to one under the spacing, nearly spikes."""
    diameter = max(float(np.linalg.norm(extent(cloud))) for cloud in clouds) or 1.0
    gaps = []
    for cloud in clouds[:8]:
        distinct = cloud[first_of_each(label_equal_rows(cloud))]
        some = distinct[:: max(1, len(distinct) // 500)]
        gaps.append(KDTree(distinct).query(some, k=[2])[0][:, 0])
    return 0.05 / diameter, 3 / min(float(np.median(np.concatenate(gaps))), diameter)


def _length(name: str, low: float, high: float) -> Parameter:
    return Parameter(name, low, high, limits=(low / 100, high * 30), role="epsilon")


def one_epsilon(clouds: Sequence[Array], base: Epsilon = 1.0) -> Shape:
    return Shape(base, (_length("epsilon", *natural_range([cloud * base for cloud in clouds])),))


def per_axis(
    clouds: Sequence[Array], given: Units, rotate: bool, has_shape: bool, names: Sequence[object]
) -> Shape:
    """One ε for each axis that varies. Without a shape only ratios matter: the first stays 1."""
    units, live = given.factors, [int(axis) for axis in np.flatnonzero(given.live)]
    live = [axis for axis in live if not (given.globe and axis in (1, 2))]
    base, free = given.as_given().factors, live
    if has_shape:
        low, high = natural_range([cloud * units for cloud in clouds])
    else:
        free = live[1:]
        low, high = 0.1 / units[live[0]], 10 / units[live[0]]
    parameters = [_length(f"epsilon_{names[k]}", low * units[k], high * units[k]) for k in free]
    shears = tuple(combinations(live, 2)) if rotate else ()
    parameters += [
        Parameter(f"rotation_{names[i]}_{names[j]}", -_MOST_SHEAR, _MOST_SHEAR, log=False)
        for i, j in shears
    ]
    return Shape(base, tuple(parameters), tuple(free), shears, given.globe)
