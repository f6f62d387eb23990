"""Many tiny systems, such as those of the sparse factor, solved across the lanes of a vector."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._loops.compiler import helper, loop
from rbftune._loops.layout import LANES, aligned
from rbftune._loops.machine import DEPTH, STRIDE, machine_for, run
from rbftune._loops.program import Program
from rbftune._loops.vectors import Vector, at, load, multiply_add, put, splat, sqrt, store


def solve_blocks(program: Program, points: Array, shifts: Array, rows: Index, b: Array) -> Array:
    """x with (K + diag(shifts))[v, v] x = b for each line v of `rows`, or NaN where none exists."""
    p, dim, x = rows.shape[1], points.shape[1], np.array(b, dtype=np.float64, order="C")
    table = np.ascontiguousarray(np.column_stack([points, shifts]))
    work = aligned(LANES * (p + 2) * (dim + 1)), aligned(LANES * (p + 2) * (p + 1) // 2)
    _solve(*machine_for(program, dim), table, np.array(rows, dtype=np.intp, order="C"), x, *work)
    return x


@helper
def _rest(L: Array, own: Vector, a: int, b: int, count: int) -> Vector:
    """Less the product of two rows. Two sums, so that neither waits for the last step."""
    even = odd = splat(0.0)
    for k in range(0, (count - 1) * LANES, 2 * LANES):
        even = multiply_add(load(L, a + k), load(L, b + k), even)
        odd = multiply_add(load(L, a + k + LANES), load(L, b + k + LANES), odd)
    if count % 2:
        last = (count - 1) * LANES
        even = multiply_add(load(L, a + last), load(L, b + last), even)
    return own - (even + odd)


@loop
def _solve(
    code: Index,
    memory: Array,
    tables: Array,
    results: Index,
    table: Array,
    rows: Index,
    x: Array,
    near: Array,
    L: Array,
) -> None:
    """L is packed by rows, with reciprocals on its diagonal, and b as one more row."""
    (count, p), wide = rows.shape, table.shape[1]
    dim, last = wide - 1, p * (p + 1) // 2 * LANES
    for first in range(0, count, LANES):
        for lane in range(LANES):
            line = min(first + lane, count - 1)
            for i in range(p):
                put(L, last + i * LANES + lane, x[line, i])
                for k in range(wide):
                    put(near, (i * wide + k) * LANES + lane, at(table, rows[line, i] * wide + k))

        i = j = 0
        for start in range(0, last, DEPTH * LANES):
            size = min(DEPTH * LANES, last - start)
            for r in range(0, size, LANES):
                for k in range(dim):
                    gap = load(near, (i * wide + k) * LANES) - load(near, (j * wide + k) * LANES)
                    store(memory, k * STRIDE + r, gap)
                i, j = (i + 1, 0) if i == j else (i, j + 1)
            run(code, memory, tables, size)
            for r in range(0, size, LANES):
                store(L, start + r, load(memory, results[0] + r))

        for j in range(p):
            top = row = j * (j + 1) // 2 * LANES
            own = load(L, top + j * LANES) + load(near, (j * wide + dim) * LANES)
            reciprocal = 1.0 / sqrt(_rest(L, own, top, top, j))
            store(L, top + j * LANES, reciprocal)
            for i in range(j + 1, p + 1):
                row += i * LANES
                own = _rest(L, load(L, row + j * LANES), row, top, j)
                store(L, row + j * LANES, own * reciprocal)

        for j in range(p - 1, -1, -1):
            top = j * (j + 1) // 2 * LANES
            own = load(L, last + j * LANES) * load(L, top + j * LANES)
            store(L, last + j * LANES, own)
            for k in range(0, j * LANES, LANES):
                store(L, last + k, load(L, last + k) - own * load(L, top + k))
        for lane in range(min(LANES, count - first)):
            for i in range(p):
                x[first + lane, i] = at(L, last + i * LANES + lane)
