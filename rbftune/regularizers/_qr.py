import numpy as np

from rbftune.parts import Array, Fraction, Index, linalg
from rbftune.regularizers._selection import Selecting


class QR(Selecting):
    """Keep the centres that a column-pivoted QR prefers, and fit all rows by least squares.

    Attributes:
        tol: Cut where |R_kk| falls under `tol`·|R_11|.
    """

    name = "qr"
    tol: Fraction = 1e-13

    def _select(self, A: Array, y: Array) -> Index:
        order, sizes = linalg.qr_pivots(A)
        return order[np.logical_and.accumulate((sizes >= self.tol * sizes[0]) & (sizes > 0))]
