"""The surface of a dense fit to values and slopes."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np

from rbftune._base import Array, UnsupportedError, chunks, extent
from rbftune._core import TILE, Kriging, Nodes, Slopes, Solution, stretch
from rbftune._core.derivatives import Derivatives
from rbftune._covariances.joint import joined
from rbftune._covariances.node import Node
from rbftune._methods.surface import KrigedSurface, Stored, Surface
from rbftune.regularizers import Regularizer

_STEP = 2e-3  # of the kernel's length. The Hessian is a fourth-order difference of the gradient.
_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
FEWER_SLOPES = (
    "Put NaN in place of the gradients of some rows or inputs, or leave them out: so many values "
    "often do alone."
)


def without_slopes(what: str) -> UnsupportedError:
    return UnsupportedError(
        f"This model has no {what}, since it was fitted to gradients as well as values. Fit it "
        "without them, or for new runs call model.tuner.fit(X, y, gradients=G)."
    )


def require_values_alone(surface: Surface, what: str) -> None:
    if surface.nodes.slopes is not None:
        raise without_slopes(what)


@dataclass(frozen=True)
class SlopedSurface(KrigedSurface):
    """Each slope adds its coefficient times the kernel's derivative in its centre."""

    method = "dense"

    slope_coefficients: Annotated[Array, Stored("slope_coefficients", "slopes outputs")]

    @classmethod
    def solved(cls, nodes: Nodes, covariance: Node, solution: Solution) -> Self:
        (rows, joint), c, n = joined(nodes, covariance), solution.coefficients, len(nodes)
        scales, scaled = getattr(joint, "scales")[:, None], nodes.tail.monomials  # noqa: B009
        trend = scaled.centre, scaled.scale, rows.tail.change @ solution.tail_weights()
        given = replace(nodes, memo={}), covariance, solution.system.ridge
        return cls(*given, np.arange(n), c[:n], *trend, c[n:] * scales)

    @property
    def slopes(self) -> Slopes:
        assert self.nodes.slopes is not None
        return self.nodes.slopes

    def describe(self) -> str:
        return f"dense, on {len(self.nodes):,} values and {len(self.slopes):,} slopes"

    def derivatives(self, points: Array, order: int) -> Derivatives:
        found = super().derivatives(points, min(order, 1))
        rows, owner = np.unique(self.slopes.rows, return_inverse=True)
        pulls = np.zeros((len(rows), points.shape[1], self.coefficients.shape[1]))
        np.add.at(
            pulls, owner, self.slopes.directions[..., None] * self.slope_coefficients[:, None]
        )
        centres = self.covariance.place(self.nodes.points[rows])
        for some in chunks(len(points), 4 * TILE // (len(rows) * points.shape[1] ** len(found))):
            kernels = self.covariance.derivatives(points[some], centres, len(found))
            for total, own in zip(found, kernels[1:], strict=True):
                total[..., some, :] -= np.tensordot(own, pulls, ((-1, 0), (0, 1)))
        return [*found, self._hessian(points)] if order > 1 else found

    def _hessian(self, points: Array) -> Array:
        dim, spans = self.nodes.trend.dim, extent(self.nodes.positions)
        rates = np.linalg.norm(stretch(np.eye(dim), self.covariance.metric), axis=1)
        steps = _STEP / np.maximum(rates, 1 / np.where(spans > 0, spans, np.inf))
        found = np.zeros((*[points.shape[1]] * 2, len(points), self.coefficients.shape[1]))
        for axis, step in enumerate(steps):
            move = step * np.eye(points.shape[1])[axis]
            for count, weight in _STENCIL.items():
                found[axis] += weight / step * self.derivatives(points + count * move, 1)[1]
        return found

    @property
    def _kriging(self) -> Kriging:
        nodes = replace(self.nodes, memo={})
        return self.cache.get(Kriging, lambda: Kriging(*joined(nodes, self.covariance), self.ridge))

    def output(self, k: int) -> Self:
        own, slopes = super().output(k), replace(self.slopes, values=self.slopes.values[:, [k]])
        own.nodes.slopes = slopes
        return own

    def weights(self, points: Array, operator: Derivatives, regularizer: Regularizer) -> Any:
        raise without_slopes("weights")

    def left_out(self) -> Array:
        raise without_slopes("refit")

    def _solved(self, y: Array, regularizer: Regularizer) -> dict[str, Any]:
        raise without_slopes("refit")
