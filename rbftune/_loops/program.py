"""A formula as a list of steps, recorded by running numpy code on symbols in place of arrays."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rbftune._base import Array, Index

ADD, SUBTRACT, MULTIPLY, DIVIDE, LESS, EQUAL, WHERE, MULTIPLY_ADD = range(8)
ABSOLUTE, SIGN, SQRT, EXP, LOG, SIN, COS, TABLE, NUMBER, INPUT = range(8, 18)

Step = tuple[Any, ...]  # an operation, and then the earlier steps that it takes


class Program(NamedTuple):
    """The inputs are in the first registers, and the numbers in the next."""

    code: Index  # each step's operation, three operands, and the register for its result
    numbers: Array
    tables: Array
    results: Index
    registers: int


class Symbol(NDArrayOperatorsMixin):
    """Stands for an array. Equal steps are recorded once, so φ and φ′ share their work."""

    def __init__(self, steps: dict[Step, int], *step: Any) -> None:
        self.steps, self.step, self.index = steps, step, steps.setdefault(step, len(steps))

    def apply(self, operation: int, *operands: Any) -> "Symbol":
        return Symbol(self.steps, operation, *(self.like(each).index for each in operands))

    def like(self, value: Any) -> "Symbol":
        return value if isinstance(value, Symbol) else Symbol(self.steps, NUMBER, float(value))

    def look_up(self, table: Array) -> "Symbol":
        return Symbol(self.steps, TABLE, self.index, table.tobytes())

    def __bool__(self) -> bool:
        raise TypeError("it branches on the values of an array")

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise TypeError("it makes a new array")

    def __array_function__(self, function: Any, types: Any, given: Any, named: Any) -> "Symbol":
        if function is not np.where or len(given) != 3:
            raise TypeError(f"it calls {function.__name__}")
        return self.apply(WHERE, *given)

    def __array_ufunc__(self, ufunc: Any, method: str, *given: Any, **named: Any) -> "Symbol":
        (out,) = named.pop("out", [None])
        if method != "__call__" or named or ufunc not in _PLAIN.keys() | _COMPOSED.keys():
            raise TypeError(f"it calls {ufunc.__name__}" + f".{method}" * (method != "__call__"))
        operands = [self.like(each) for each in given]
        found = (
            self.apply(_PLAIN[ufunc], *given) if ufunc in _PLAIN else _COMPOSED[ufunc](*operands)
        )
        if out is None:
            return found
        out.step, out.index = found.step, found.index
        return out


def _multiply(a: Symbol, b: Symbol) -> Symbol:
    if a.index == b.index and a.step[0] == SQRT:
        return Symbol(a.steps, *list(a.steps)[a.step[1]])
    return a.apply(MULTIPLY, a, b)


def _power(a: Any, b: Any) -> Any:
    if b.step[0] != NUMBER or (2 * (n := b.step[1])) % 1:
        return np.exp(b * np.log(a))
    product = np.sqrt(a) if n % 1 else a.like(1)
    for bit in reversed(f"{int(abs(n)):b}"):
        product, a = product * a if bit == "1" else product, a * a
    return product if n >= 0 else 1 / product


def _log1p(a: Any) -> Any:
    return np.log(rounded := 1 + a) + (a - (rounded - 1)) / rounded


_PLAIN: dict[Any, int] = {np.add: ADD, np.subtract: SUBTRACT, np.divide: DIVIDE, np.less: LESS}
_PLAIN |= {np.equal: EQUAL, np.absolute: ABSOLUTE, np.sqrt: SQRT, np.exp: EXP, np.log: LOG}
_PLAIN |= {np.sin: SIN, np.cos: COS, np.sign: SIGN}
_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.multiply: _multiply,
    np.power: _power,
    np.log1p: _log1p,
    np.negative: lambda a: 0 - a,
    np.square: lambda a: a * a,
    np.greater: lambda a, b: b < a,
    np.less_equal: lambda a, b: (a < b) + (a == b),
    np.greater_equal: lambda a, b: b <= a,
    np.not_equal: lambda a, b: 1 - (a == b),
    np.minimum: lambda a, b: np.where(b < a, b, a),
    np.maximum: lambda a, b: np.where(a < b, b, a),
}


FUNCTIONS = "where, minimum, maximum, abs, sign, square, sqrt, exp, log, log1p, sin and cos"


def record(formula: Callable[[list[Any]], Sequence[Any]], inputs: int) -> Program:
    """Raises `TypeError` for a formula that does anything but the operations above."""
    known: dict[Step, int] = {}
    given = [Symbol(known, INPUT, k) for k in range(inputs)]
    results = [given[0].like(each).index for each in formula(given)]
    steps, last_use = list(known), dict.fromkeys(results, len(known))
    for index in reversed(range(len(steps))):
        if index in last_use:
            steps[index] = _fused(steps[index], steps)
            last_use = dict.fromkeys(_operands(steps[index]), index) | last_use

    numbers = [index for index in last_use if steps[index][0] == NUMBER]
    register = {index: k for k, index in enumerate([*range(inputs), *numbers])}
    count, code, tables, free = len(register), [], b"", list[int]()
    for index in sorted(last_use.keys() - register.keys()):
        operation, operands = steps[index][0], _operands(steps[index])
        places = [register[each] for each in operands]
        if operation == TABLE:
            places, tables = [*places, len(tables) // 8], tables + steps[index][2]
        free += [register[k] for k in {*operands} if last_use[k] == index and k not in numbers]
        register[index], count = (free.pop(), count) if free else (count, count + 1)
        code.append([operation, *[*places, 0, 0][:3], register[index]])
    return Program(
        np.array(code, dtype=np.intp).reshape(-1, 5),
        np.array([steps[index][1] for index in numbers], dtype=np.float64),
        np.frombuffer(tables).copy(),
        np.array([register[index] for index in results], dtype=np.intp),
        count,
    )


def _operands(step: Step) -> Step:
    return () if step[0] >= NUMBER else step[1:2] if step[0] == TABLE else step[1:]


def _fused(step: Step, steps: list[Step]) -> Step:
    """a·b + c as one step."""
    for product, other in (step[1:], step[:0:-1]) if step[0] == ADD else ():
        if steps[product][0] == MULTIPLY:
            return (MULTIPLY_ADD, *steps[product][1:], other)
    return step
