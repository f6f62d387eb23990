"""Loops over pairs of points, a tile of `DEPTH` points by `LANES` others at a time.

A program takes the differences of placed points, one input for each column. The points may be cut
into sets by their `starts`, and then each set of A meets only the same set of B.
"""

import numpy as np

from rbftune._base import Array, Index
from rbftune._loops.compiler import helper, loop
from rbftune._loops.layout import LANES, aligned
from rbftune._loops.machine import DEPTH, STRIDE, machine_for, run
from rbftune._loops.program import Program
from rbftune._loops.vectors import at, load, multiply_add, put, splat, store, total

Starts = tuple[Index, Index] | None  # of A's sets and of B's, with the ends of the last


def fill(program: Program, A: Array, B: Array, out: Array, starts: Starts, upper: bool) -> None:
    """out[set, i, j] for each pair, or for j ≥ i. The rest of `out` is left as it is."""
    _fill(*machine_for(program, A.shape[1]), *_sets(A, B, starts), out, upper)


def sums(program: Program, A: Array, B: Array, weights: Array, starts: Starts) -> Array:
    """Σ_j result(A_i − B_j) · weights[j], as (results, A, columns of the weights)."""
    out = np.empty((len(program.results), len(A), weights.shape[1]))
    partial = aligned(out.shape[0] * out.shape[2] * STRIDE)
    machine = machine_for(program, A.shape[1])
    _sums(*machine, *_sets(A, B, starts), _columns(weights), partial, out)
    return out


def pull(program: Program, points: Array, G: Array, starts: Index | None = None) -> Array:
    """Σ_j G_ij · result(x_i − x_j), for odd results and each set's upper triangle of G."""
    A, edges, B, _ = _sets(points, points, None if starts is None else (starts, starts))
    out, partial = np.zeros_like(B), aligned((len(B) + 1) * STRIDE)
    _pull(
        *machine_for(program, len(B)), A, B, edges, np.require(G, float, ["C", "W"]), partial, out
    )
    return out[:, : len(points)].T


def _sets(A: Array, B: Array, starts: Starts) -> tuple[Array, Index, Array, Index]:
    a, b = (np.array(each, dtype=np.intp) for each in starts or ((0, len(A)), (0, len(B))))
    return np.array(A, dtype=np.float64, order="C"), a, _columns(B), b


def _columns(table: Array) -> Array:
    """Transposed, with room for a vector that starts at the last row."""
    columns = np.zeros((table.shape[1], len(table) + LANES))
    columns[:, : len(table)] = table.T
    return columns


@helper
def _differences(memory: Array, A: Array, i: int, rows: int, B: Array, j: int) -> None:
    for k in range(len(B)):
        others = load(B, k * B.shape[1] + j)
        for r in range(rows):
            store(memory, k * STRIDE + r * LANES, at(A, (i + r) * len(B) + k) - others)


@loop
def _fill(
    code: Index,
    memory: Array,
    tables: Array,
    results: Index,
    A: Array,
    a_starts: Index,
    B: Array,
    b_starts: Index,
    out: Array,
    upper: bool,
) -> None:
    for s in range(len(a_starts) - 1):
        height, width = a_starts[s + 1] - a_starts[s], b_starts[s + 1] - b_starts[s]
        for i in range(0, height, DEPTH):
            for j in range(i if upper else 0, width, LANES):
                rows = min(DEPTH, (min(height, j + LANES) if upper else height) - i)
                _differences(memory, A, a_starts[s] + i, rows, B, b_starts[s] + j)
                run(code, memory, tables, rows * LANES)
                for r in range(rows):
                    source = results[0] + r * LANES
                    target = (s * out.shape[1] + i + r) * out.shape[2] + j
                    first, last = max(i + r - j, 0) if upper else 0, min(LANES, width - j)
                    if last - first == LANES:
                        store(out, target, load(memory, source))
                    else:
                        for lane in range(first, last):
                            put(out, target + lane, at(memory, source + lane))


@loop
def _sums(
    code: Index,
    memory: Array,
    tables: Array,
    results: Index,
    A: Array,
    a_starts: Index,
    B: Array,
    b_starts: Index,
    weights: Array,
    partial: Array,
    out: Array,
) -> None:
    count, columns = len(results), len(weights)
    for s in range(len(a_starts) - 1):
        for i in range(a_starts[s], a_starts[s + 1], DEPTH):
            rows = min(DEPTH, a_starts[s + 1] - i)
            for place in range(0, len(partial), LANES):
                store(partial, place, splat(0.0))
            for j in range(b_starts[s], b_starts[s + 1], LANES):
                _differences(memory, A, i, rows, B, j)
                run(code, memory, tables, rows * LANES)
                for k in range(count):
                    source = results[k]
                    for lane in range(b_starts[s + 1] - j, LANES):  # these are the next set's
                        for r in range(rows):
                            put(memory, source + r * LANES + lane, 0.0)
                    for m in range(columns):
                        weight = load(weights, m * weights.shape[1] + j)
                        target = (k * columns + m) * STRIDE
                        for r in range(0, rows * LANES, LANES):
                            value, before = load(memory, source + r), load(partial, target + r)
                            store(partial, target + r, multiply_add(value, weight, before))
            for k in range(count):
                for m in range(columns):
                    for r in range(rows):
                        place = (k * columns + m) * STRIDE + r * LANES
                        out[k, i + r, m] = total(load(partial, place))


@loop
def _pull(
    code: Index,
    memory: Array,
    tables: Array,
    results: Index,
    A: Array,
    B: Array,
    starts: Index,
    G: Array,
    partial: Array,
    out: Array,
) -> None:
    weights = len(B) * STRIDE  # a tile of G follows the partial sums of its rows
    for s in range(len(starts) - 1):
        first, end = starts[s], starts[s + 1]
        for i in range(first, end, DEPTH):
            for place in range(0, weights, LANES):
                store(partial, place, splat(0.0))
            for j in range(i, end, LANES):
                rows = min(DEPTH, min(end, j + LANES) - i)
                _differences(memory, A, i, rows, B, j)
                run(code, memory, tables, rows * LANES)
                for r in range(rows):
                    source = (s * G.shape[1] + i + r - first) * G.shape[2] + j - first
                    target = weights + r * LANES
                    if i + r < j <= end - LANES:
                        store(partial, target, load(G, source))
                    else:
                        store(partial, target, splat(0.0))
                        for lane in range(max(i + r + 1 - j, 0), min(LANES, end - j)):
                            put(partial, target + lane, at(G, source + lane))
                for k in range(len(B)):
                    down, source = load(out, k * out.shape[1] + j), results[k]
                    for r in range(0, rows * LANES, LANES):
                        term = load(partial, weights + r) * load(memory, source + r)
                        store(partial, k * STRIDE + r, load(partial, k * STRIDE + r) + term)
                        down = down - term
                    store(out, k * out.shape[1] + j, down)
            for k in range(len(B)):
                for r in range(min(DEPTH, end - i)):
                    out[k, i + r] += total(load(partial, k * STRIDE + r * LANES))
