"""A fixed list of plain models, solved for every output at once.

They serve questions that come before tuning: which rows are suspect, and which outputs are alike.
One eigendecomposition gives a model's likelihood at every smoothing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rbftune._base import Array, Mask, linalg
from rbftune._core import Covariance, Nodes, System
from rbftune._core.spectrum import decompose
from rbftune._covariances.assembly import LIKE_UNITS, covariance_of
from rbftune._covariances.shape import Units, natural_range
from rbftune._data.dataset import Dataset
from rbftune._data.input_space import InputSpace
from rbftune.kernels import Kernel

_SIMILARITY = 0.7, 0.3  # of labels: related surfaces, with offsets of their own


def scaled_nodes(data: Dataset) -> Nodes:
    """With axes that one ε suits, and values of about unit size."""
    units = Units.standard(data.positions, data.space.lonlat)
    if units.axes <= 3 and units.ratio < LIKE_UNITS:
        units = units.as_given()
    points = np.hstack([data.positions * units.factors, data.points[:, data.space.dim :]])
    y = data.y - np.median(data.y, axis=0)
    spread = np.quantile(np.abs(y), 0.9, axis=0)
    spread = np.where(spread, spread, np.abs(y).max(axis=0) + 1e-150)
    return Nodes(points, np.clip(y / spread, -1e6, 1e6), data.noise, data.space.trend(0))


def covariances(kernel: Kernel, nodes: Nodes, space: InputSpace, count: int) -> list[Covariance]:
    """With length scales from the points' extent to their spacing."""
    low, high = natural_range([nodes.positions])
    similarity = (_SIMILARITY,) * len(space.columns.categories)
    epsilons = np.geomspace(20 * low, high / 3, count)
    return [covariance_of(kernel, epsilon, similarity, space) for epsilon in epsilons]


def ridges_for(nodes: Nodes) -> Array:
    """Tenfold steps, from where the noisiest row is nearly exact to where the best is all noise."""
    low, high = np.log10([1e-9 / nodes.noise.max(), 10 / nodes.noise.min()])
    return np.logspace(low, high, round(high - low) + 1)


@dataclass(frozen=True)
class Sweep:
    """One covariance on some rows. Results have the ridges along their first axis."""

    nodes: Nodes
    covariance: Covariance
    ridges: Array

    @cached_property
    def _spectrum(self) -> tuple[Array, Array]:
        vectors, values, _ = decompose(System(replace(self.nodes, memo={}), self.covariance))
        return vectors, 1 / (np.maximum(values, 0) + self.ridges[:, None])

    def costs(self, y: Array, out: Mask | None = None) -> Array:
        """The negative log likelihood of each column without its rows `out`, up to a constant."""
        vectors, inverses = self._spectrum
        turned, logs = linalg.matmul(vectors.T, y), -np.log(inverses).sum(axis=1)
        energies, logs = inverses @ np.square(turned), np.tile(logs[:, None], y.shape[1])
        out = np.zeros(y.shape, dtype=bool) if out is None else out
        for k in np.flatnonzero(out.any(axis=0)):  # by the same blocks of M as ERA
            weighted = vectors[out[:, k]] * inverses[:, None]
            block, c = weighted @ vectors[out[:, k]].T, weighted @ turned[:, [k]]
            rest = turned[:, k] - linalg.solve_each(block, c)[..., 0] @ vectors[out[:, k]]
            energies[:, k] = np.sum(inverses * rest**2, axis=1)
            logs[:, k] += linalg.log_determinants(block)
        return ((vectors.shape[1] - out.sum(axis=0)) * np.log(energies + 1e-300) + logs) / 2
