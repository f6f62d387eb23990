"""`_core/cholesky.py` for a stack of small systems, on which LAPACK spends most on its own calls.

A stack is (systems, side, side), of which each system uses the upper triangle of its first `size`
rows. Vectors are rows of that side too, with zeros beyond the size. Factoring, inverting and
multiplying all come down to `_take_off`.
"""

import math

from rbftune._base import Array, Index
from rbftune._loops.compiler import helper, loop
from rbftune._loops.layout import LANES
from rbftune._loops.vectors import (
    at,
    load,
    multiply_add,
    put,
    splat,
    store,
    take_off_4,
    take_off_8,
    total,
)

_ROWS = 4  # worked on at once
_BAND = 64  # columns, which stay in the second-level cache


@helper
def _take_off(
    U: Array, u: int, j: int, B: Array, b: int, first: int, last: int, lower: bool
) -> None:
    """Take what the rows above them explain off rows j to j + 3 of B, in some columns.

    Every other call does most of that for the next four rows too.
    """
    side, wide = U.shape[2], B.shape[2]
    for i in range(first, last, LANES):
        top = j - _ROWS if j % LANES else i * lower
        own, factors, above = b + j * wide + i, u + top * side + j, b + top * wide + i
        if j % LANES:
            take_off_4(B, own, U, factors, B, above, _ROWS)
        else:
            take_off_8(B, own, U, factors, B, above, j - top)


@helper
def _dot(A: Array, a: int, B: Array, b: int, first: int, last: int) -> float:
    """Over whole vectors, so the entries beside the range must not count."""
    found = splat(0.0)
    for i in range(first & -LANES, last, LANES):
        found = multiply_add(load(A, a + i), load(B, b + i), found)
    return float(total(found))


@helper
def _add(A: Array, a: int, factor: float, B: Array, b: int, first: int, last: int) -> None:
    for i in range(first & -LANES, last, LANES):
        store(A, a + i, multiply_add(factor, load(B, b + i), load(A, a + i)))


@helper
def _clear(A: Array, first: int, last: int) -> None:
    for i in range(first, last):
        put(A, i, 0.0)


@helper
def _substitute(U: Array, u: int, j: int, B: Array, b: int, first: int, last: int) -> None:
    """Divide rows j to j + 3 of B, at `b`, by the transposed corner of U that they meet."""
    side, wide = U.shape[2], B.shape[2]
    u0 = u + j * side + j
    u1, u2, u3 = u0 + side, u0 + 2 * side, u0 + 3 * side
    r0, r1, r2, r3 = 1 / at(U, u0), 1 / at(U, u1 + 1), 1 / at(U, u2 + 2), 1 / at(U, u3 + 3)
    for i in range(b + first, b + last, LANES):
        x0 = load(B, i) * r0
        x1 = (load(B, i + wide) - x0 * at(U, u0 + 1)) * r1
        x2 = (load(B, i + 2 * wide) - x0 * at(U, u0 + 2) - x1 * at(U, u1 + 2)) * r2
        x3 = load(B, i + 3 * wide) - x0 * at(U, u0 + 3) - x1 * at(U, u1 + 3) - x2 * at(U, u2 + 3)
        store(B, i, x0)
        store(B, i + wide, x1)
        store(B, i + 2 * wide, x2)
        store(B, i + 3 * wide, x3 * r3)


@helper
def _deflate(
    A: Array, s: int, n: int, shifts: Array, Q: Array, AQ: Array, alphas: Array, V: Array
) -> None:
    """Turn K into K′, padded with the identity."""
    side, end, trace, free = A.shape[2], (n + LANES - 1) & -LANES, 0.0, float(n)
    a, terms = s * side * side, range(s * Q.shape[1] * side, (s + 1) * Q.shape[1] * side, side)
    for i in range(end):
        row = a + i * side
        diagonal = at(A, row + i) + at(shifts, s * side + i) if i < n else 1.0
        _clear(A, row + (i & -LANES), row + i + 1)
        _clear(A, row + max(n, i), row + end)
        for k in terms:
            own = _dot(A, row, Q, k, i, n) + diagonal * at(Q, k + i)
            _add(AQ, k, at(Q, k + i), A, row, i, n)
            put(AQ, k + i, at(AQ, k + i) + own)
        put(A, row + i, diagonal)
        trace += diagonal * (i < n)
    for k in terms:
        trace, free = trace - _dot(Q, k, AQ, k, 0, n), free - _dot(Q, k, Q, k, 0, n)
    if free > 0.5:
        put(alphas, s, trace / free)
    for k in terms:
        for i in range(0, side, LANES):
            store(V, i, load(Q, k + i) * (at(alphas, s) / 2) - load(AQ, k + i))
        for other in terms:
            _add(V, 0, _dot(Q, other, AQ, k, 0, n) / 2, Q, other, 0, n)
        for i in range(n):
            _add(A, a + i * side, at(Q, k + i), V, 0, i, n)
            _add(A, a + i * side, at(V, i), Q, k, i, n)


@helper
def _divide(U: Array, u: int, n: int, B: Array, b: int, width: int) -> None:
    """A width of −1 stands for a lower triangle."""
    for first in range(0, n if width < 0 else width, _BAND):
        for j in range(first if width < 0 else 0, n, _ROWS):
            last = min(first + _BAND, j + _ROWS if width < 0 else width)
            _take_off(U, u, j, B, b, first, last, width < 0)
            _substitute(U, u, j, B, b + j * B.shape[2], first, last)


@helper
def _corner(U: Array, u: int, j: int) -> None:
    """Finish the vectors of rows j to j + 3 that hold their pivots."""
    side, first = U.shape[2], j & -LANES
    for r in range(j, j + _ROWS):
        row = u + r * side
        own = load(U, row + first)
        for k in range(u + j * side, row, side):
            own = own - at(U, k + r) * load(U, k + first)
        store(U, row + first, own)
        pivot = math.sqrt(at(U, row + r)) if at(U, row + r) > 0 else math.nan
        store(U, row + first, own / pivot)
        put(U, row + r, pivot)
        _clear(U, row + first, row + r)


@loop
def factor(
    U: Array, sizes: Index, shifts: Array, Q: Array, AQ: Array, alphas: Array, V: Array
) -> None:
    """Overwrite K with Lᵀ, where L Lᵀ = K′. A failure leaves NaN from its pivot on.

    `AQ` must be zeros, and `alphas` the values for systems that the tail fills. `V` is scratch.
    """
    side = U.shape[2]
    for s in range(len(sizes)):
        _deflate(U, s, sizes[s], shifts, Q, AQ, alphas, V)
        u, end = s * side * side, (sizes[s] + LANES - 1) & -LANES
        for band in range(0, end, _BAND):
            last = min(band + _BAND, end)
            for j in range(0, last, _ROWS):
                first = max(j & -LANES, band)
                _take_off(U, u, j, U, u, first, last, False)
                if j >= band:
                    _corner(U, u, j)
                    first += LANES
                _substitute(U, u, j, U, u + j * side, first, last)


@loop
def divide(U: Array, sizes: Index, B: Array, widths: Index) -> None:
    """Overwrite the first columns of each B with L⁻¹ B."""
    for s in range(len(sizes)):
        _divide(U, s * U.shape[1] ** 2, sizes[s], B, s * B.shape[1] * B.shape[2], widths[s])


@loop
def invert(U: Array, sizes: Index, Q: Array, y: Array, T: Array, diagonal: Array) -> None:
    """Find T = L⁻¹, add its columns' squares to `diagonal`, and turn y into (I − Π) K′⁻¹ y.

    `T` may be a stack of one, which all systems then overwrite.
    """
    side, terms, outputs = U.shape[2], Q.shape[1], y.shape[1]
    for s in range(len(sizes)):
        n, u, t = sizes[s], s * side * side, s % len(T) * side * side
        for i in range(t, t + side * side, LANES):
            store(T, i, splat(0.0))
        for i in range(side):
            put(T, t + i * side + i, 1.0)
        _divide(U, u, n, T, t, -1)
        for i in range(0, n, LANES):
            squares = load(diagonal, s * side + i)
            for row in range(t + i * side + i, t + n * side, side):
                squares = multiply_add(load(T, row), load(T, row), squares)
            store(diagonal, s * side + i, squares)
        for c in range(s * outputs * side, (s + 1) * outputs * side, side):
            for j in range(n):  # by substitution, since a product with T would round far worse
                own = at(y, c + j) / at(U, u + j * side + j)
                _add(y, c, -own, U, u + j * side, j, n)
                put(y, c + j, own)
            for j in range(n - 1, -1, -1):
                own = at(y, c + j)
                put(y, c + j, 0.0)
                own -= _dot(U, u + j * side, y, c, j, n)
                put(y, c + j, own / at(U, u + j * side + j))
            for k in range(s * terms * side, (s + 1) * terms * side, side):
                _add(y, c, -_dot(Q, k, y, c, 0, n), Q, k, 0, n)


@loop
def gram(T: Array, sizes: Index, weights: Array, A: Array, B: Array, M: Array) -> None:
    """Write weight·Tᵀ T − Aᵀ B to the upper triangle of M, and zeros around it."""
    side, count = M.shape[2], A.shape[1]
    for s in range(len(sizes)):
        n, t, a = sizes[s], s * side * side, s * count * side
        for m in range(t, t + side * side, LANES):
            store(M, m, splat(0.0))
        for band in range(0, n, _BAND):
            for j in range(0, min(band + _BAND, n), LANES):
                for i in range(max(j, band), min(band + _BAND, n), LANES):
                    m = t + j * side + i
                    take_off_8(M, m, T, t + i * side + j, T, t + i * side + i, n - i)
                    for row in range(m, m + LANES * side, side):
                        store(M, row, load(M, row) * -at(weights, s))
                    take_off_8(M, m, A, a + j, B, a + i, count)
        for r in range(n):
            _clear(M, t + r * side + (r & -LANES), t + r * side + r)
