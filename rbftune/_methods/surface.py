"""Fitted surfaces: plain arrays that can be evaluated, differentiated and saved."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, cast

import numpy as np

from rbftune._base import Array, Index, UnsupportedError, chunks
from rbftune._core import TILE, Covariance, Kriging, Monomials, Nodes
from rbftune._core.derivatives import Derivatives, applied, at_rows
from rbftune._covariances.node import Node
from rbftune._methods.solver import FactorCache
from rbftune._methods.sums import can_sum, is_worth_compiling, kernel_sums
from rbftune.regularizers import Regularizer

_BETWEEN_SIGNALS = 2**27  # entries for one compiled call, whose end Ctrl-C must wait for


@dataclass(frozen=True)
class Expansion:
    """Σ c_j φ(x, centre_j), plus a trend. `centres` are placed."""

    covariance: Covariance
    centres: Array
    coefficients: Array
    monomials: Monomials
    polynomial: Array
    of_large: bool = False  # whether it was fitted to a large problem

    def derivatives(self, points: Array, order: int) -> Derivatives:
        found = [self.monomials.derivative(points, k) @ self.polynomial for k in range(order + 1)]
        own, (count, outputs) = self.covariance, self.coefficients.shape
        large = can_sum(order, outputs) and is_worth_compiling(
            own, len(points) * count, self.of_large
        )
        for rows in chunks(
            len(points), _BETWEEN_SIGNALS // count if large else self._tile(points, order)
        ):
            if large:
                sums = kernel_sums(own, points[rows], self.centres, self.coefficients, order)
            else:
                kernels = own.derivatives(points[rows], self.centres, order)
                sums = [each @ self.coefficients for each in kernels]
            for total, each in zip(found, sums, strict=True):
                total[..., rows, :] += each
        return found

    def basis(self, points: Array, operator: Derivatives) -> tuple[Array, Array]:
        """An operator's values on each kernel, and on each term of the trend."""
        found = np.empty((len(points), len(self.centres)))
        order = len(operator) - 1
        for rows in chunks(len(points), self._tile(points, order)):
            kernels = self.covariance.derivatives(points[rows], self.centres, order)
            found[rows] = applied(at_rows(operator, rows), kernels)
        terms = [self.monomials.derivative(points, k) for k in range(len(operator))]
        return found, applied(operator, terms)

    def _tile(self, points: Array, order: int) -> int:
        return TILE // max(len(self.centres) * (points.shape[1] if order > 1 else 1), 1)


class Stored(NamedTuple):
    """How a model file holds an array: its name there, and the names of its axes."""

    name: str
    axes: str
    holds: Literal["numbers", "positive", "sizes", "rows", "counts"] = "numbers"


@dataclass(frozen=True)
class Surface(ABC):
    """A fitted function of centred points. A subclass adds arrays that are marked as `Stored`.

    The factors that variances and new values need are left by the fit, or else rebuilt on first
    use from the first three fields. They do not depend on y, so refits share them.
    """

    method: ClassVar[str]
    # What it is, if not one system that all the points can be centres of.
    unlike_one_system: ClassVar[str | None] = None

    nodes: Nodes
    covariance: Node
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

    @cached_property
    def cache(self) -> FactorCache:
        return FactorCache()

    def use_cache(self, cache: FactorCache) -> None:
        vars(self)["cache"] = cache

    @property
    def expansion(self) -> Expansion:
        """The whole surface as one sum."""
        raise UnsupportedError(
            f"A model of {self.unlike_one_system} is no single sum of kernels, so it has no one "
            'set of coefficients, trend or native norm. Use method="dense" or "subset".'
        )

    @abstractmethod
    def derivatives(self, points: Array, order: int) -> Derivatives:
        """The values (points, outputs) and their derivatives."""

    @abstractmethod
    def variances(self, points: Array) -> Array:
        """The noise-free variance at each point, up to the factor that calibration finds."""

    @abstractmethod
    def covariances(self, points: Array) -> Array:
        """A positive semi-definite matrix with `variances` on its diagonal."""

    @abstractmethod
    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        """The block (probes, points) of `covariances` times `weights`, in bounded memory."""

    @abstractmethod
    def weights(self, points: Array, operator: Derivatives, regularizer: Regularizer) -> Any:
        """The matrix (points, nodes), dense or sparse, that maps y to an operator's values."""

    def weights_size(self) -> float:
        """How many doubles a row of `weights` takes."""
        return len(self.nodes)

    def refit(self, y: Array, regularizer: Regularizer) -> Self:
        """With other values at the nodes."""
        nodes = replace(self.nodes, y=y, memo={})
        surface = replace(self, nodes=nodes, **self._solved(y, regularizer))
        surface.use_cache(self.cache)
        return surface

    def output(self, k: int) -> Self:
        """The surface of one output, on the same factors."""
        stored = [name for name, own in self.stored().items() if own.axes.endswith("outputs")]
        own: Any = {name: getattr(self, name)[..., [k]] for name in stored}
        surface = replace(self, nodes=replace(self.nodes, y=self.nodes.y[:, [k]], memo={}), **own)
        surface.use_cache(self.cache)
        return surface

    @abstractmethod
    def left_out(self) -> Array:
        """The leave-one-out errors at the nodes, under a regularizer that only shifts."""

    @abstractmethod
    def _solved(self, y: Array, regularizer: Regularizer) -> dict[str, Any]:
        """The fields that depend on y."""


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
        cls, nodes: Nodes, covariance: Node, ridge: float, rows: Index, c: Array, trend: Array
    ) -> Self:
        bare, scaled = replace(nodes, memo={}), nodes.tail.monomials  # without tuning's caches
        return cls(bare, covariance, ridge, rows, c, scaled.centre, scaled.scale, trend)

    @property
    def centre_rows(self) -> Index:
        return self.centres

    @cached_property
    def expansion(self) -> Expansion:
        monomials = Monomials(self.nodes.trend, self.tail_centre, self.tail_scale)
        centres = self.covariance.place(self.nodes.points)[self.centres]
        own = self.coefficients, monomials, self.polynomial
        return Expansion(self.covariance, centres, *own, self.nodes.is_large)

    def derivatives(self, points: Array, order: int) -> Derivatives:
        return self.expansion.derivatives(points, order)


@dataclass(frozen=True)
class KrigedSurface(ExpansionSurface):
    """Its uncertainty is that of one dense system."""

    @property
    @abstractmethod
    def _kriging(self) -> Kriging: ...

    def variances(self, points: Array) -> Array:
        return self._kriging.variances(points)

    def covariances(self, points: Array) -> Array:
        return self._kriging.covariances(points)

    def covariance_sums(self, probes: Array, points: Array, weights: Array) -> Array:
        return self._kriging.covariance_sums(probes, points, weights)
