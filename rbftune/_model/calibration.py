"""The factor that turns a kriging variance into the variance of an error."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rbftune._base import Array, Index, Mask, chunks
from rbftune._core import stretch
from rbftune._data.levels import Levels
from rbftune._model.piles import Piles


@dataclass(frozen=True)
class Nearby:
    """A pulled mean of the nearest rows' squared z-scores, which have a mean of one overall."""

    points: Array
    squares: Array  # (points, outputs)
    metric: Array  # maps points to the space in which they are near
    count: int
    pull: float

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # no tree

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(stretch(self.points, self.metric), balanced_tree=False, compact_nodes=False)

    def nearest(self, points: Array, count: int) -> tuple[Array, Index]:
        return self._tree.query(stretch(points, self.metric), k=np.arange(count) + 1)

    def at(self, points: Array) -> Array:
        step = 2**20 // (self.count * self.squares.shape[1])
        found = (self.nearest(points[some], self.count + 1) for some in chunks(len(points), step))
        return np.vstack([self.blend(gaps, rows, self.pull) for gaps, rows in found])

    def blend(self, gaps: Array, rows: Index, pull: float, counted: Mask | bool = True) -> Array:
        """Weights fall smoothly to zero at the last row, so no row enters with a jump."""
        weights = np.square(1 - np.square(gaps / np.maximum(gaps[:, -1:], 1e-300))) * counted
        total = np.einsum("ik,ikm->im", weights, self.squares[rows])
        return (total + pull) / (weights.sum(axis=1, keepdims=True) + pull)


class Between(NamedTuple):
    """The factor, for each output, that fits the errors when whole levels are left out."""

    levels: Levels
    factor: Array


class Growth(NamedTuple):
    """Far from the rows a model errs in other ways, so the factor depends on the variance."""

    variances: Array  # rising kriging variances, with the noise
    factors: Array  # (variances, outputs), over the overall one

    def at(self, variances: Array) -> Array:
        logs, knots = np.log(np.maximum(variances, self.variances[0])), np.log(self.variances)
        return np.exp([np.interp(logs, knots, own) for own in np.log(self.factors).T]).T


@dataclass(frozen=True)
class Calibration:
    overall: Array  # for each output: gives the CV errors a mean squared z-score of one
    nearby: Nearby | None = None
    between: tuple[Between, ...] = ()
    growth: Growth | None = None
    piles: Piles | None = None

    def at(self, points: Array, variances: Array) -> Array:
        """The factors at points with these variances, which broadcast to (points, outputs)."""
        factor = self.overall * (1.0 if self.nearby is None else self.nearby.at(points))
        factor = factor * (1.0 if self.growth is None else self.growth.at(variances))
        if not self.between:
            return factor
        away = np.array([levels.away(points) for levels, _ in self.between])
        excess = np.array([np.maximum(own - self.overall, 0) for _, own in self.between])
        return factor + away.T @ excess / (away.sum(axis=0) + (1 - away).prod(axis=0))[:, None]

    def output(self, k: int) -> "Calibration":
        nearby = self.nearby and replace(self.nearby, squares=self.nearby.squares[:, [k]])
        between = tuple(Between(levels, factor[[k]]) for levels, factor in self.between)
        growth = self.growth and Growth(self.growth.variances, self.growth.factors[:, [k]])
        piles = self.piles and self.piles.output(k)
        return Calibration(self.overall[[k]], nearby, between, growth, piles)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """As a model file holds it."""
        found: dict[str, NDArray[Any]] = {"variance": self.overall}
        if (own := self.nearby) is not None:
            found |= {"local_points": own.points, "local_squares": own.squares}
            found |= {"local_metric": own.metric, "local_count": np.array(own.count)}
            found["local_pull"] = np.array(own.pull)
        if self.between:
            columns = [levels for levels, _ in self.between]
            found["level_axes"] = np.concatenate([[c.axis] * len(c.low) for c in columns])
            found["level_edges"] = np.vstack([np.c_[c.low, c.high] for c in columns])
            found["level_factors"] = np.array([factor for _, factor in self.between])
        if self.growth is not None:
            found["growth_variances"], found["growth_factors"] = self.growth
        if self.piles is not None:
            found |= {f"pile_{name}": own for name, own in self.piles._asdict().items()}
        return found


def restore_calibration(arrays: Mapping[str, NDArray[Any]]) -> Calibration | None:
    nearby, between = None, []
    if "local_points" in arrays:
        own = [arrays[f"local_{name}"] for name in ("points", "squares", "metric", "count", "pull")]
        nearby = Nearby(own[0], own[1], own[2], int(own[3]), float(own[4]))
    if "level_axes" in arrays:
        axes, edges = arrays["level_axes"], arrays["level_edges"]
        for axis, factor in zip(np.unique(axes), arrays["level_factors"], strict=False):
            between.append(Between(Levels(int(axis), *edges[axes == axis].T), factor))
    if "variance" not in arrays:
        return None
    growth = None
    if "growth_factors" in arrays:
        growth = Growth(arrays["growth_variances"], arrays["growth_factors"])
    piles = None
    if "pile_edges" in arrays:
        piles = Piles(*(arrays[f"pile_{name}"] for name in Piles._fields))
    return Calibration(arrays["variance"], nearby, tuple(between), growth, piles)
