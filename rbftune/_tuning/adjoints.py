"""From G = ∂score/∂K to the gradient in the searched numbers, as they are encoded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from rbftune._base import Array, linalg
from rbftune._core import Evaluation, Nodes, Slopes
from rbftune._core.pieces import Pieces
from rbftune._covariances.family import Family
from rbftune._covariances.joint import Joint, joined
from rbftune._covariances.pairings import AllPairs, Pairing, pairings
from rbftune._covariances.slope_pairs import slope_pairs
from rbftune._data.rescaling import Rescaling, Rescalings
from rbftune._methods.candidate import Candidate
from rbftune._parts.part import Parameter


@dataclass(frozen=True)
class Adjoint:
    """Of one candidate, for one sample after another. NaN stands where there is no formula."""

    family: Family
    rescalings: Rescalings
    parameters: Sequence[Parameter]
    values: Sequence[float]
    candidate: Candidate
    neighbours: list[tuple[float, Rescaling, Rescaling]]  # as `Rescalings.around` gives them

    def __call__(self, given: Nodes, evaluation: Evaluation) -> Array:
        found, split = np.full(len(self.values), np.nan), len(self.family.parameters)
        candidate, axes = self.candidate, self.rescalings.axes
        nodes, warp = candidate.rescaling.nodes(given), candidate.rescaling.warp
        rows, joint = joined(nodes, candidate.covariance)
        own = _OfSlopes(nodes, joint) if isinstance(joint, Joint) else None
        if own and not own.joint.has_variances:
            return found
        if (G := candidate.criterion.objective_gradient(evaluation)) is None:
            return found
        diagonal = G.diagonal() if G.ndim == 2 else G.diagonal(0, 1, 2)[cast(Pieces, nodes).used]
        for index, parameter in enumerate(self.parameters):
            if parameter.role == "ridge":
                found[index] = diagonal @ rows.noise * (self.values[index] if parameter.log else 1)
        noises = self.rescalings.slope_noise
        end = split + len(self.rescalings.parameters)
        by_log = own.by_lam(diagonal, noises.count) if own else np.zeros(noises.count)
        found[end - len(noises.parameters) : end] = noises.gradient(by_log)
        G = own.whole(G, evaluation.solution.system.ridge * rows.noise) if own else G
        # A tail beyond a constant bends with the points, which G knows nothing of.
        by_point = np.zeros_like(nodes.positions) if axes and nodes.trend.degree < 1 else None
        pairs = own.pairings(G) if own else pairings(nodes, G)
        found[:split] = self.family.gradient(candidate.covariance, pairs, by_point)
        if by_point is not None and warp is not None:
            by_strength = np.sum(by_point * warp.by_strength(given.points), axis=0)
            if own:
                by_strength += own.by_stretch(G, warp.log_slopes_by_strength(given.points))
            found[split : split + len(axes)] = by_strength[axes]
        if self.neighbours and (by_y := candidate.criterion.value_gradient(evaluation)) is not None:
            for index, (step, ahead, behind) in enumerate(self.neighbours, split + len(axes)):
                change = ahead.values(given.y) - behind.values(given.y)
                if own:
                    change = np.vstack(
                        [change, own.change(ahead.slopes(given), behind.slopes(given))]
                    )
                jacobians = ahead.log_jacobian(given) - behind.log_jacobian(given)
                found[index] = (np.vdot(by_y, change) - jacobians) / step
        return found


@dataclass(frozen=True)
class _OfSlopes:
    """The terms that the rows of slopes add. The score does not depend on how those are scaled."""

    nodes: Nodes
    joint: Joint

    @property
    def _slopes(self) -> Slopes:
        return self.joint.slopes

    def by_lam(self, diagonal: Array, count: int) -> Array:
        own = diagonal[len(self.nodes) :] * self.joint.noise
        return np.bincount(self._slopes.axes, own, count).astype(float)

    def whole(self, G: Array, shifts: Array) -> Array:
        """Symmetric. What is added in proportion to a slope's variance counts as part of it."""
        n, G = len(self.nodes), linalg.mirror(G)
        G.T.ravel()[:: len(G) + 1][n:] *= 1 + self.joint.floor + shifts[n:]
        return G

    def pairings(self, G: Array) -> Iterable[Pairing]:
        n = len(self.nodes)
        values = AllPairs(self.nodes, np.asfortranarray(np.tril(G[:n, :n])))
        return [values, *slope_pairs(self.nodes, self.joint, G)]

    def by_stretch(self, G: Array, rates: Array) -> Array:
        """For each axis, given the rates at which each row's directions grow."""
        n, products = len(self.nodes), np.tril(G * self.joint.lower, -1)
        sums = (products.sum(axis=0) + products.sum(axis=1) + G.diagonal())[n:]
        along = self._slopes.directions[:, : rates.shape[1]] != 0
        return 2 * sums @ (rates[self._slopes.rows] * along)

    def change(self, ahead: Any, behind: Any) -> Array:
        return (ahead.values - behind.values) * self.joint.scales[:, None]
