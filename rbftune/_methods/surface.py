"""Fitted surfaces: plain arrays that can be evaluated, differentiated and saved."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rbftune._base.types import Array, Epsilon
from rbftune._core.cholesky import CholeskySolution
from rbftune._core.system import TILE, System, kernel_matrix, stretch
from rbftune._core.trend import Monomials
from rbftune.kernels import Kernel


def chunks(n: int, size: int) -> Iterator[slice]:
    return (slice(start, start + max(size, 1)) for start in range(0, n, max(size, 1)))


@dataclass(frozen=True)
class Expansion:
    """Σ c_j φ(x, centre_j), plus a polynomial. `centres` have ε applied."""

    kernel: Kernel
    epsilon: Epsilon
    centres: Array
    coefficients: Array
    monomials: Monomials
    polynomial: Array

    def values(self, points: Array) -> Array:
        values, scaled = self.monomials(points) @ self.polynomial, stretch(points, self.epsilon)
        for rows in chunks(len(points), TILE // max(len(self.centres), 1)):
            values[rows] += self.kernel.matrix(scaled[rows], self.centres) @ self.coefficients
        return values

    def slopes(self, points: Array) -> Array:
        """Derivatives, shaped (points, outputs, axes)."""
        scaled = stretch(points, self.epsilon)
        slopes = np.empty((len(points), self.coefficients.shape[1], points.shape[1]))
        for rows in chunks(len(points), TILE // max(len(self.centres), 1)):
            for output, weights in enumerate(self.coefficients.T):
                slopes[rows, output] = self.kernel._pullback(scaled[rows], self.centres, weights)[0]
        slopes = slopes @ self.epsilon if np.ndim(self.epsilon) == 2 else slopes * self.epsilon
        return slopes + (self.monomials.slopes(points) @ self.polynomial).transpose(0, 2, 1)


def peak(system: System) -> float:
    """The kernel's value at distance zero."""
    origin = np.zeros((1, system._nodes.points.shape[1]))
    return float(system._kernel.matrix(origin, origin)[0, 0])


def kriging_variances(factor: CholeskySolution, points: Array) -> Array:
    """The noise-free kriging variance at new points, in the kernel's own units."""
    system, variances = factor.system, np.empty(len(points))
    tail, own = system._nodes.tail, peak(system)
    for rows in chunks(len(points), max(256, 2**18 // len(system))):
        cross = kernel_matrix(system._kernel, stretch(points[rows], system._epsilon), system.points)
        variances[rows] = factor.variances(cross.T, tail.monomials(points[rows]) @ tail.change, own)
    return variances


@dataclass(frozen=True)
class Surface(ABC):
    """A fitted function of centred points. Every field but `system` is a plain array.

    `system` holds the training data, kernel, ε and λ, from which the factors that variances
    need are rebuilt on first use.
    """

    system: System

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # no factors

    @property
    @abstractmethod
    def centre_count(self) -> int:
        """How many training points carry a kernel."""

    @abstractmethod
    def values(self, points: Array) -> Array:
        """(points, outputs)."""

    @abstractmethod
    def slopes(self, points: Array) -> Array:
        """(points, outputs, axes)."""

    @abstractmethod
    def variances(self, points: Array) -> Array:
        """The noise-free variance at each point, up to the factor that calibration finds."""
