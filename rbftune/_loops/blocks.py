"""Many tiny systems, such as those of the sparse factor, solved across the lanes of a vector."""

import numpy as np

from rbftune._base import Array, Index
from rbftune._loops.compiler import helper, loop
from rbftune._loops.layout import LANES, aligned
from rbftune._loops.machine import DEPTH, STRIDE, machine_for, run
from rbftune._loops.program import Program
from rbftune._loops.vectors import at, load, multiply_add, put, splat, sqrt, store


def solve_blocks(program: Program, points: Array, shifts: Array, rows: Index, b: Array) -> Array:
    """x with (K + diag(shifts))[v, v] x = b for each line v of `rows`, or NaN where none exists."""
    p, dim, x = rows.shape[1], points.shape[1], np.array(b, dtype=np.float64, order="C")
    table = np.ascontiguousarray(np.column_stack([points, shifts]))
    work = aligned(LANES * (p + 2) * (dim + 1)), aligned(LANES * (p + 2) * (p + 1) // 2)
    _solve(*machine_for(program, dim), table, np.array(rows, dtype=np.intp, order="C"), x, *work)
    return x


@helper
def _row(i: int) -> int:
    return i * (i + 1) // 2 * LANES


@helper
def _column(L: Array, j: int, p: int) -> None:
    """Four rows at a time, so that no sum waits for its last step. The last row may recur."""
    top, end, reciprocal = _row(j), j * LANES, splat(0.0)
    for i in range(j, p + 1, 4):
        a, b, c, d = _row(i), _row(min(i + 1, p)), _row(min(i + 2, p)), _row(min(i + 3, p))
        w, x, y, z = load(L, a + end), load(L, b + end), load(L, c + end), load(L, d + end)
        for k in range(0, end, LANES):
            own = splat(0.0) - load(L, top + k)
            w, x = multiply_add(load(L, a + k), own, w), multiply_add(load(L, b + k), own, x)
            y, z = multiply_add(load(L, c + k), own, y), multiply_add(load(L, d + k), own, z)
        if i == j:
            reciprocal, w = 1.0 / sqrt(w), splat(1.0)
        store(L, a + end, w * reciprocal)
        store(L, b + end, x * reciprocal)
        store(L, c + end, y * reciprocal)
        store(L, d + end, z * reciprocal)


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
    dim, last = wide - 1, _row(p)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            line = min(first + lane, count - 1)
            for i in range(p):
                put(L, last + i * LANES + lane, x[line, i])
                for k in range(wide):
                    put(near, (i * wide + k) * LANES + lane, at(table, rows[line, i] * wide + k))

        i = j = a = b = 0
        for start in range(0, last, DEPTH * LANES):
            size = min(DEPTH * LANES, last - start)
            for k in range(dim):
                a, b = i, j
                for r in range(0, size, LANES):
                    gap = load(near, (a * wide + k) * LANES) - load(near, (b * wide + k) * LANES)
                    store(memory, k * STRIDE + r, gap)
                    a, b = (a + 1, 0) if a == b else (a, b + 1)
            i, j = a, b
            run(code, memory, tables, size)
            for r in range(0, size, LANES):
                store(L, start + r, load(memory, results[0] + r))

        for j in range(p):
            pivot = _row(j) + j * LANES
            store(L, pivot, load(L, pivot) + load(near, (j * wide + dim) * LANES))
            _column(L, j, p)

        for j in range(p - 1, -1, -1):
            top = _row(j)
            own = load(L, last + j * LANES) * load(L, top + j * LANES)
            store(L, last + j * LANES, own)
            for k in range(0, j * LANES, LANES):
                store(L, last + k, load(L, last + k) - own * load(L, top + k))
        for lane in range(min(LANES, count - first)):
            for i in range(p):
                x[first + lane, i] = at(L, last + i * LANES + lane)
