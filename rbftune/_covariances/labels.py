"""The covariance of a column of labels.

Two rows that differ in it keep the share ρ of their covariance, and two that agree gain τ, the
variance of a label's own offset. So the whole is K·Labels(1, ρ) + τ·Labels(1, 0).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rbftune._base import Array
from rbftune._core import Nodes
from rbftune._covariances.node import Node, Values
from rbftune._covariances.pairings import Pairing
from rbftune._covariances.shape import OFF
from rbftune._parts.part import Parameter


@dataclass(frozen=True)
class Labels(Node):
    """One value for rows that agree, and another for those that differ."""

    metric = OFF

    column: int  # of a point
    agree: float
    differ: float
    name: str = ""
    tuned: tuple[Parameter, ...] = ()  # the contrast, −log `differ`, unless it was given

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self.tuned

    @property
    def is_definite(self) -> bool:
        return True

    def place(self, points: Array) -> Array:
        return points[:, [self.column]]

    def tile(self, A: Array, B: Array) -> Array:
        return np.where(A == B.T, self.agree, self.differ)

    def derivatives(self, points: Array, centres: Array, order: int) -> list[Array]:
        values = self.tile(self.place(points), centres)
        return [values, *(np.zeros((points.shape[1],) * k + (1, 1)) for k in range(1, order + 1))]

    def formula(self, gaps: Sequence[Any], order: int) -> list[Any]:
        return [np.where(gaps[0] == 0, self.agree, self.differ), *[0.0] * order]

    def tiled_triangle(self, nodes: Nodes) -> Array:
        return np.triu(self.tile(own := self.place(nodes.points), own)).T

    def bind(self, values: Values) -> Node:
        return replace(self, differ=float(np.exp(-values[self.name]))) if self.tuned else self

    def gradient(self, G: Pairing, factor: float, by_point: Array | None) -> dict[str, float]:
        if not self.tuned:
            return {}
        apart = G.total(G.entries(replace(self, agree=0.0)))
        return {self.name: factor * np.log(self.differ) * apart}
