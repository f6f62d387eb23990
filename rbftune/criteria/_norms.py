"""Norms of the cross-validation errors. Several outputs are pooled as they are."""

import numpy as np

from rbftune.criteria._base import Criterion
from rbftune.parts import Array, linalg


class L2(Criterion):
    """The Euclidean norm, as in the paper. It ranks candidates as `rmse` does."""

    name = "l2"

    def loss(self, errors: Array) -> float:
        return float(linalg.safe_norm(np.ravel(errors)))

    def loss_gradient(self, errors: Array) -> Array:
        return errors / (self.loss(errors) or 1.0)


class Rmse(Criterion):
    """The root mean square error."""

    name = "rmse"

    @property
    def loss_name(self) -> str:
        return "rmse"

    def loss(self, errors: Array) -> float:
        return float(linalg.safe_norm(np.ravel(errors)) / np.sqrt(np.size(errors)))

    def loss_gradient(self, errors: Array) -> Array:
        return errors / (errors.size * self.loss(errors) or 1.0)


class Mae(Criterion):
    """The mean absolute error, which outliers sway less."""

    name = "mae"

    def loss(self, errors: Array) -> float:
        return float(np.mean(np.abs(errors)))

    def loss_gradient(self, errors: Array) -> Array:
        return np.sign(errors) / errors.size


class Max(Criterion):
    """The largest absolute error."""

    name = "max"

    def loss(self, errors: Array) -> float:
        return float(np.max(np.abs(errors)))

    def loss_gradient(self, errors: Array) -> Array:
        slope, worst = np.zeros(errors.shape), np.abs(errors).argmax()
        slope.flat[worst] = np.sign(errors.flat[worst])
        return slope
