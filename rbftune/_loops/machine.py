"""Runs a `Program` on registers of a few vectors each, which stay in the first-level cache."""

import math
from typing import Any, NamedTuple

import numpy as np

from rbftune._base import Array, Index
from rbftune._loops import program as op
from rbftune._loops.compiler import helper
from rbftune._loops.layout import LANES, aligned
from rbftune._loops.tables import LEAST, MOST, PIECES, TERMS
from rbftune._loops.vectors import (
    Vector,
    absolute,
    at,
    exponent,
    load,
    multiply_add,
    power_of_two,
    put,
    splat,
    sqrt,
    store,
    where,
)

DEPTH = 16  # vectors in a register
STRIDE = (DEPTH + 1) * LANES  # one more, or every fourth register would share its cache sets

_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32  # its multiples are exact
_LN2_LOW = 1.9082149292705877e-10
_WHOLE = 2.0**52  # in a sum with it, a whole number is the last bits
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 1, -2))
_FIRST_PIECE = int(np.float64(LEAST).view(np.int64) >> 50) - 1


class Machine(NamedTuple):
    """A program with its memory, for one thread. `results` are offsets in `memory`."""

    code: Index
    memory: Array
    tables: Array
    results: Index


def machine_for(program: op.Program, inputs: int) -> Machine:
    memory, numbers = aligned(program.registers * STRIDE), program.numbers
    memory.reshape(-1, STRIDE)[inputs : inputs + len(numbers)] = numbers[:, None]
    return Machine(program.code, memory, program.tables, program.results * STRIDE)


@helper
def _exp(x: Vector) -> Vector:
    """2ⁿ eʳ with |r| ≤ ln 2 / 2. It is zero, and never subnormal, under −707."""
    y = where(x < -707.0, -707.0, where(splat(710.0) < x, 710.0, x))
    biased = multiply_add(y, 1 / math.log(2), _WHOLE + 1022)
    n = biased - (_WHOLE + 1022)
    r, series = multiply_add(n, -_LN2_LOW, multiply_add(n, -_LN2_HIGH, y)), splat(0.0)
    for term in _EXP_SERIES:
        series = multiply_add(series, r, 2 * term)
    return where(x < -707.0, 0.0, series * power_of_two(biased))


@helper
def _log(x: Vector) -> Vector:
    """n ln 2 + 2 artanh(f / (2 + f)), for x = 2ⁿ (1 + f) with 1 + f between √½ and √2."""
    y = x * where(x < 1.0, 2.0**60, 2.0**-60)  # away from both ends of the range
    biased = exponent(y * math.sqrt(2))
    f = y * power_of_two((2 * _WHOLE + 2046) - biased) - 1.0
    n = biased - (_WHOLE + 1023) - where(x < 1.0, 60.0, -60.0)
    s, series = f / (f + 2.0), splat(0.0)
    for term in _LOG_SERIES:
        series = multiply_add(series, s * s, term)
    small = multiply_add(s, multiply_add(series, s * s, 0.0 - f), n * _LN2_LOW)
    found = where(x < np.inf, multiply_add(n, _LN2_HIGH, f + small), x)
    return where(splat(0.0) < x, found, where(x == 0.0, -np.inf, np.nan))


@helper
def _look_up(tables: Array, start: int, t: float) -> float:
    bits: Any = np.float64(min(t, MOST * (1 - 1e-15))).view(np.int64)
    piece = min(max((bits >> 50) - _FIRST_PIECE, 0), PIECES)
    x, first = (bits & (2**50 - 1)) * 2.0**-49 - 1, start + piece * TERMS
    even = odd = 0.0
    for k in range(TERMS - 2, -1, -2):
        even = even * (x * x) + at(tables, first + k)
        odd = odd * (x * x) + at(tables, first + k + 1)
    return even + odd * x


@helper
def run(code: Index, m: Array, tables: Array, count: int) -> None:
    """On the first `count` numbers of each register, a multiple of `LANES`."""
    for step in range(len(code)):
        kind, to = code[step, 0], code[step, 4] * STRIDE
        a, b, c = code[step, 1] * STRIDE, code[step, 2] * STRIDE, code[step, 3] * STRIDE
        lanes = range(0, count, LANES)
        if kind == op.MULTIPLY:
            for i in lanes:
                store(m, to + i, load(m, a + i) * load(m, b + i))
        elif kind == op.MULTIPLY_ADD:
            for i in lanes:
                store(m, to + i, multiply_add(load(m, a + i), load(m, b + i), load(m, c + i)))
        elif kind == op.ADD:
            for i in lanes:
                store(m, to + i, load(m, a + i) + load(m, b + i))
        elif kind == op.SUBTRACT:
            for i in lanes:
                store(m, to + i, load(m, a + i) - load(m, b + i))
        elif kind == op.DIVIDE:
            for i in lanes:
                store(m, to + i, load(m, a + i) / load(m, b + i))
        elif kind == op.LESS:
            for i in lanes:
                store(m, to + i, load(m, a + i) < load(m, b + i))
        elif kind == op.EQUAL:
            for i in lanes:
                store(m, to + i, load(m, a + i) == load(m, b + i))
        elif kind == op.WHERE:
            for i in lanes:
                store(m, to + i, where(load(m, a + i), load(m, b + i), load(m, c + i)))
        elif kind == op.ABSOLUTE:
            for i in lanes:
                store(m, to + i, absolute(load(m, a + i)))
        elif kind == op.SIGN:
            for i in lanes:
                store(m, to + i, (splat(0.0) < load(m, a + i)) - (load(m, a + i) < 0.0))
        elif kind == op.SQRT:
            for i in lanes:
                store(m, to + i, sqrt(load(m, a + i)))
        elif kind == op.EXP:
            for i in lanes:
                store(m, to + i, _exp(load(m, a + i)))
        elif kind == op.LOG:
            for i in lanes:
                store(m, to + i, _log(load(m, a + i)))
        elif kind == op.TABLE:
            for i in range(count):
                put(m, to + i, _look_up(tables, code[step, 2], at(m, a + i)))
        else:
            for i in range(count):
                x = at(m, a + i)
                put(m, to + i, math.sin(x) if kind == op.SIN else math.cos(x))
