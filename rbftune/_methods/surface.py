"""Fitted surfaces: plain arrays that can be evaluated, differentiated and saved."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, cast

import numpy as np

from rbftune._base import Array, Index, chunks
from rbftune._core import TILE, Covariance, Monomials, Nodes


@dataclass(frozen=True)
class Expansion:
    """Σ c_j φ(x, centre_j), plus a trend. `centres` are placed."""

    covariance: Covariance
    centres: Array
    coefficients: Array
    monomials: Monomials
    polynomial: Array

    def derivatives(self, points: Array, order: int) -> list[Array]:
        found = [self.monomials.derivative(points, k) @ self.polynomial for k in range(order + 1)]
        for rows in chunks(len(points), TILE // max(len(self.centres), 1)):
            kernels = self.covariance.derivatives(points[rows], self.centres, order)
            for total, each in zip(found, kernels, strict=True):
                total[..., rows, :] += each @ self.coefficients
        return found


class Stored(NamedTuple):
    """How a model file holds an array: its name there, and the names of its axes."""

    name: str
    axes: str
    holds: Literal["numbers", "positive", "sizes", "rows", "counts"] = "numbers"


@dataclass(frozen=True)
class Surface(ABC):
    """A fitted function of centred points. A subclass adds arrays that are marked as `Stored`.

    The factors that variances need are rebuilt on first use, from the first three fields.
    """

    method: ClassVar[str]
    # What it is, if not one system that all the points can be centres of.
    unlike_one_system: ClassVar[str | None] = None

    nodes: Nodes
    covariance: Covariance
    ridge: float

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # no factors

    @classmethod
    def stored(cls) -> dict[str, Stored]:
        """The fields that a model file holds beside the first three."""
        return {each.name: cast(Any, each.type).__metadata__[0] for each in fields(cls)[3:]}

    def fault(self) -> str | None:
        """What is wrong with arrays that have the right shapes, if anything."""
        return None

    @property
    def centre_rows(self) -> Index:
        """The training rows that carry a kernel."""
        return np.arange(len(self.nodes))

    def describe(self) -> str:
        kept, n = len(self.centre_rows), len(self.nodes)
        return self.method + (f": {kept:,} of {n:,} points are centres" if kept < n else "")

    @abstractmethod
    def derivatives(self, points: Array, order: int) -> list[Array]:
        """The values (points, outputs), then for order 1 the slopes along a leading axis."""

    @abstractmethod
    def variances(self, points: Array) -> Array:
        """The noise-free variance at each point, up to the factor that calibration finds."""


@dataclass(frozen=True)
class ExpansionSurface(Surface):
    """Kernels at some of the training rows, and one trend."""

    centres: Annotated[Index, Stored("centre_rows", "centres", "rows")]
    coefficients: Annotated[Array, Stored("coefficients", "centres outputs")]
    tail_centre: Annotated[Array, Stored("tail_centre", "axes")]
    tail_scale: Annotated[Array, Stored("tail_scale", "axes", "positive")]
    polynomial: Annotated[Array, Stored("polynomial", "terms outputs")]

    @classmethod
    def of(
        cls, nodes: Nodes, covariance: Covariance, ridge: float, rows: Index, c: Array, trend: Array
    ) -> Self:
        bare, scaled = replace(nodes, memo={}), nodes.tail.monomials  # without tuning's caches
        return cls(bare, covariance, ridge, rows, c, scaled.centre, scaled.scale, trend)

    @property
    def centre_rows(self) -> Index:
        return self.centres

    @cached_property
    def _expansion(self) -> Expansion:
        monomials = Monomials(self.nodes.trend, self.tail_centre, self.tail_scale)
        centres = self.covariance.place(self.nodes.points)[self.centres]
        return Expansion(self.covariance, centres, self.coefficients, monomials, self.polynomial)

    def derivatives(self, points: Array, order: int) -> list[Array]:
        return self._expansion.derivatives(points, order)
