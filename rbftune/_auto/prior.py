"""A weak prior, which makes every axis's own length scale and every warp earn its place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rbftune._auto.thresholds import FLAT_COST, FLATTEST, FREEDOM, MAP_SPREAD, TABLE_SPREAD
from rbftune._base import Array
from rbftune._covariances.combined import Multiplied
from rbftune._covariances.family import Family
from rbftune._covariances.shape import Shape, Units
from rbftune._data.rescaling import Rescalings


@dataclass(frozen=True)
class Prior:
    """`weight` is how often the samples count each row, so that overlap does not drown it."""

    parts: list[tuple[slice, Callable[[Array], tuple[float, Array]]]]
    weight: float

    def __call__(self, values: Sequence[float]) -> tuple[float, Array]:
        cost, pull = 0.0, np.zeros(len(values))
        for own, part in self.parts:
            more, pull[own] = part(np.asarray(values[own]))
            cost += more
        return self.weight * cost, self.weight * pull


def prior_on(
    family: Family, rescalings: Rescalings, units: Units, spans: Array, weight: float
) -> Prior:
    prior, names = Prior([], weight), [each.name for each in family.parameters]
    # A flat factor just means that its columns do not matter.
    flat_cost = 0.0 if any(own.given for own in family.tree.find(Multiplied)) else FLAT_COST
    for leaf in family.leaves:
        if count := len(leaf.shape.parameters):
            start, at = names.index(leaf.parameters[0].name), list(leaf.axes.at)
            own = ShapePrior(
                leaf.shape, units.factors[at], spans[at], leaf.kernel.has_shape, flat_cost
            )
            prior.parts.append((slice(start, start + count), own))
    if count := len(rescalings.strengths):
        prior.parts.append((slice(len(names), len(names) + count), _straightness))
    return prior


def _straightness(strengths: Array) -> tuple[float, Array]:
    power, width = (FREEDOM + 1) / 2, FREEDOM  # typically, one end is stretched by e over the other
    return float(power * np.log1p(strengths**2 / width).sum()), 2 * power * strengths / (
        width + strengths**2
    )


@dataclass(frozen=True)
class ShapePrior:
    """Shrinks a shape towards one ε in `units`, and keeps it from the flat limit."""

    shape: Shape
    units: Array
    extent: Array
    has_shape: bool
    flat_cost: float = FLAT_COST

    def __call__(self, given: Array) -> tuple[float, Array]:
        axes = list(self.shape.axes)
        scales, shears = given[: len(axes) or 1], given[len(axes) or 1 :]
        cost, pull = 0.0, np.zeros(len(given))
        if self.has_shape:
            spans = self.extent[axes] if axes else np.linalg.norm(self.extent * self.shape.base)
            if self.shape.globe:
                spans = np.r_[np.linalg.norm(self.extent[:3]), self.extent[axes[1:]]]
            shares = np.square(scales * spans)
            total = shares.sum() or 1.0  # zero for a kernel on constant columns
            excess = max(0.0, float(np.log(FLATTEST) - np.log(total) / 2))
            cost += self.flat_cost * excess**2
            pull[: len(scales)] -= 2 * self.flat_cost * excess * shares / total
        if axes:
            logs = np.log(scales / self.units[axes])
            if not self.has_shape:  # the first axis is pinned at ε = 1
                logs = np.r_[logs, -np.log(self.units[np.argmax(self.shape.base)])]
            more, by_log, by_shear = _shrinkage(logs - logs.mean(), shears)
            cost += more
            pull[: len(scales)] += (by_log - by_log.mean())[: len(scales)]
            pull[len(scales) :] += by_shear
        return cost, pull


def _shrinkage(logs: Array, shears: Array) -> tuple[float, Array, Array]:
    """The cost of centred log scales and shears, and its gradients."""
    if len(logs) == 2 or len(shears):
        # One joint term, which for a mild ellipse does not depend on its direction.
        size = 2 * logs @ logs + shears @ shears
        power = (FREEDOM + len(logs) - 1 + len(shears)) / 2
        width = FREEDOM * MAP_SPREAD**2
        slope = power / (width + size)
        return float(power * np.log1p(size / width)), 4 * slope * logs, 2 * slope * shears
    power, width = (FREEDOM + 1) / 2, FREEDOM * TABLE_SPREAD**2
    cost = power * np.log1p(2 * logs**2 / width).sum()
    return float(cost), 4 * power * logs / (width + 2 * logs**2), shears
