"""Block-greedy selection of centres, after Ling (SIAM J. Sci. Comput. 38, 2016)."""

from bisect import bisect_left

import numpy as np

from rbftune.parts import Array, Count, Fraction, Index, linalg
from rbftune.regularizers._selection import Selecting

_CONDITION_LIMIT = 1e13
_ROWS_PER_COLUMN = 2  # square blocks lose up to four digits on smooth data
_SHORTLIST = 4  # candidates shown to the pivoted QR for each column added


class Greedy(Selecting):
    """Add the centres that the residual of y asks for, doubling their number each round.

    It stops when the system would become ill-conditioned, or at `tol` or `max_centers`. All
    rows are then fitted by least squares.

    Attributes:
        tol: Stop when the largest residual is under `tol` times the largest value.
        max_centers: The most centres to keep.
    """

    name = "greedy"
    needs_values = True
    tol: Fraction = 1e-14
    max_centers: Count | None = None

    def _caveat(self) -> str:
        return (
            "The greedy regularizer picked its centres after seeing every value, and fast cross "
            "validation keeps that selection, so on noisy data the CV error is optimistic. "
            'cv="naive" selects afresh in each fold.'
        )

    def _select(self, A: Array, y: Array) -> Index:
        most = min(A.shape[1], self.max_centers or A.shape[1])
        rows = columns = np.zeros(0, dtype=np.intp)
        primal, dual = np.linalg.norm(y, axis=1), np.linalg.norm(linalg.matmul(A.T, y), axis=1)
        enough = self.tol * primal.max()
        while True:
            wanted = min(most, max(2, 2 * len(columns)))
            rows = np.r_[rows, _largest(primal, rows, _ROWS_PER_COLUMN * wanted - len(rows))]
            shortlist = _largest(dual, columns, _SHORTLIST * (wanted - len(columns)))
            columns = _extend(A[rows], columns, shortlist, wanted)
            Q, R = linalg.qr(A[np.ix_(rows, columns)])
            if linalg.triangle_condition(R) > _CONDITION_LIMIT:
                if len(rows) < len(A):  # the rows held so far may be to blame
                    Q, R = linalg.qr(A[:, columns])
                    rows = np.arange(len(A))
                if (kept := _longest_conditioned_run(R)) < len(columns):
                    return columns[:kept]
            x = linalg.divide_left(R, Q.T @ y[rows])
            primal = np.linalg.norm(linalg.matmul(A[:, columns], x) - y, axis=1)
            if len(columns) == most or primal.max() <= enough:
                return columns
            multipliers = Q @ linalg.divide_left(R, x, transpose=True)
            dual = np.linalg.norm(linalg.matmul(A[rows].T, multipliers), axis=1)


def _largest(sizes: Array, taken: Index, count: int) -> Index:
    """The indices of the `count` largest sizes, apart from those already taken."""
    order = np.argsort(-sizes, kind="stable")
    return order[~np.isin(order, taken)][: max(count, 0)]


def _extend(A: Array, columns: Index, shortlist: Index, wanted: int) -> Index:
    """Add the shortlisted columns that are most independent of those held."""
    Q, fresh = linalg.qr(A[:, columns])[0], A[:, shortlist]
    for _ in range(2):  # once more, to remove what rounding left
        fresh = fresh - linalg.matmul(Q, linalg.matmul(Q.T, fresh))
    return np.r_[columns, shortlist[linalg.qr_pivots(fresh)[0][: wanted - len(columns)]]]


def _longest_conditioned_run(R: Array) -> int:
    def too_ill(size: int) -> bool:
        return linalg.triangle_condition(R[:size, :size]) > _CONDITION_LIMIT

    return bisect_left(range(1, len(R) + 1), True, key=too_ill)
