"""The kriging variance, from which the standard deviation of a prediction is made."""

import numpy as np

from rbftune._base import Array, UnsolvableError, chunks
from rbftune._core.cholesky import CholeskySolution
from rbftune._core.covariance import Covariance
from rbftune._core.nodes import Nodes
from rbftune._core.system import System


def variance_factor(system: System) -> CholeskySolution:
    """A factor for kriging variances, with the least extra ridge that makes one exist.

    Regularizers that drop centres fit systems that Cholesky cannot. The extra ridge only shapes
    the standard deviation, whose size is then calibrated on the real CV errors.
    """
    for extra in (0.0, 1e-13, 1e-11, 1e-9, 1e-7):
        try:
            return CholeskySolution(system.shifted(extra * system.scale))
        except UnsolvableError:
            continue
    raise UnsolvableError("the kernel is not positive definite on these points")


class Kriging:
    """The variances of one system at new points: without noise, in the kernel's own units."""

    def __init__(self, nodes: Nodes, covariance: Covariance, ridge: float) -> None:
        self._tail, self._covariance = nodes.tail, covariance
        self._factor = variance_factor(System(nodes, covariance, ridge))

    def variances(self, points: Array) -> Array:
        covariance, tail, centres = self._covariance, self._tail, self._factor.system.points
        variances, own = np.empty(len(points)), covariance.peak(centres)
        for rows in chunks(len(points), max(256, 2**18 // len(centres))):
            cross = covariance.matrix(covariance.place(points[rows]), centres)
            polynomials = tail.monomials(points[rows]) @ tail.change
            variances[rows] = self._factor.variances(cross.T, polynomials, own)
        return variances
