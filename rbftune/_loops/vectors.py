"""Eight doubles as one value, which LLVM maps to the processor's own vector instructions.

The compiler would vectorise a plain loop too, but with checks and remainders that cost more than
the work of a short one. Offsets count doubles from the start of a C-ordered array, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.cgutils import alloca_once_value, for_range, get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from rbftune._loops.layout import LANES

IS_WIDE = bool(binding.get_host_cpu_features().get("avx512f"))  # a vector is one register
Vector = Any  # to a type checker

_DOUBLES, _INTEGERS = (ir.VectorType(own, LANES) for own in (ir.DoubleType(), ir.IntType(64)))


class _Vector(types.Type):
    pass


_VECTOR = _Vector("rbftune.Vector")
register_model(_Vector)(lambda manager, own: models.PrimitiveModel(manager, own, _DOUBLES))


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _VECTOR:
        return value
    value, lane = context.cast(builder, value, kind, types.float64), ir.IntType(32)
    first = builder.insert_element(_DOUBLES(None), value, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, LANES)(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numbers among the arguments fill every lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return lower


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: _VECTOR if _VECTOR in (a, b) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(operation, *kinds)(_lowering(emit))


def _of_one(emit: Callable[..., Any], result: Any = _VECTOR) -> Callable[..., Any]:
    return intrinsic(lambda _, a: (result(a), _lowering(emit)))


def _of_three(emit: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(lambda _, a, b, c: (_VECTOR(a, b, c), _lowering(emit)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(values))
        return builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), values
        )

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    """One where it holds, and zero elsewhere."""
    return lambda b, x, y: b.select(b.fcmp_ordered(sign, x, y), _DOUBLES(1.0), _DOUBLES(0.0))


def _power_of_two(builder: Any, biased: Any) -> Any:
    """The number whose exponent is the last bits of the argument."""
    return builder.bitcast(builder.shl(builder.bitcast(biased, _INTEGERS), _INTEGERS(52)), _DOUBLES)


def _exponent(builder: Any, positive: Any) -> Any:
    """The reverse: 2⁵² plus the argument's biased exponent."""
    bits = builder.lshr(builder.bitcast(positive, _INTEGERS), _INTEGERS(52))
    return builder.bitcast(builder.or_(bits, _INTEGERS((1023 + 52) << 52)), _DOUBLES)


def _total(builder: Any, vector: Any) -> Any:
    terms = [builder.extract_element(vector, ir.IntType(32)(k)) for k in range(LANES)]
    while half := len(terms) // 2:
        terms = list(map(builder.fadd, terms[:half], terms[half:]))
    return terms[0]


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)
_define(operator.lt, _comparison("<"))
_define(operator.eq, _comparison("=="))

splat, total = _of_one(lambda _, x: x), _of_one(_total, types.float64)
sqrt, absolute = _of_one(_llvm("sqrt")), _of_one(_llvm("fabs"))
power_of_two, exponent = _of_one(_power_of_two), _of_one(_exponent)
multiply_add = _of_three(_llvm("fmuladd"))
where = _of_three(lambda b, c, x, y: b.select(b.fcmp_unordered("!=", c, _DOUBLES(0.0)), x, y))


def _tile(rows: int) -> Any:
    """C −= Aᵀ B for so many rows of one vector each, whose sums stay in registers."""
    at_once = min(rows, 8 if IS_WIDE else 4)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        arrays = [
            context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2, 4)
        ]
        strides = [builder.extract_value(own.shape, 2) for own in arrays]

        def place(which: int, row: Any, column: int = 0) -> Any:
            start = builder.add(arguments[2 * which + 1], builder.mul(row, strides[which]))
            return builder.gep(arrays[which].data, [builder.add(start, start.type(column))])

        for first in range(0, rows, at_once):
            sums = [alloca_once_value(builder, _DOUBLES(None)) for _ in range(at_once)]
            with for_range(builder, arguments[6]) as step:
                b = _load(builder, place(2, step.index))
                for r, own in enumerate(sums, first):
                    a = _spread(
                        context, builder, builder.load(place(1, step.index, r)), types.float64
                    )
                    builder.store(_llvm("fmuladd")(builder, a, b, builder.load(own)), own)
            for r, own in enumerate(sums, first):
                c = place(0, strides[0].type(r))
                _store(builder, c, builder.fsub(_load(builder, c), builder.load(own)))

    whole = types.intp
    return intrinsic(
        lambda _, C, c, A, a, B, b, count: (types.void(C, whole, A, whole, B, whole, whole), lower)
    )


def _access(result: Any, emit: Callable[..., Any], *kinds: Any) -> tuple[Any, Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, offset, *rest = arguments
        data = context.make_array(kinds[0])(context, builder, array).data
        return emit(builder, builder.gep(data, [offset]), *rest)

    assert kinds[0].layout == "C"
    return result(kinds[0], types.intp, *kinds[1:]), lower


def _load(builder: Any, place: Any) -> Any:
    return builder.load(builder.bitcast(place, _DOUBLES.as_pointer()), align=8)


def _store(builder: Any, place: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(place, _DOUBLES.as_pointer()), align=8)


def _put(builder: Any, place: Any, number: Any) -> None:
    builder.store(number, place)


load: Any = intrinsic(lambda _, a, offset: _access(_VECTOR, _load, a))
store: Any = intrinsic(lambda _, a, offset, vector: _access(types.void, _store, a, _VECTOR))
at: Any = intrinsic(lambda _, a, offset: _access(types.float64, ir.IRBuilder.load, a))
put: Any = intrinsic(lambda _, a, offset, number: _access(types.void, _put, a, types.float64))
take_off_4, take_off_8 = _tile(4), _tile(8)
