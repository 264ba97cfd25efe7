"""Sixteen single-precision numbers that kernels handle as one value.

Our rows are a few dozen numbers long. At that length the checks around an auto-vectorised loop cost more than the
loop, so the kernels spell the vectors out. LLVM maps them onto whatever the processor has.

`+`, `-` and `*` work on two such values. Positions count from the start of a C-contiguous float32 array, whatever its
shape, and are not checked. None of this can be called from plain Python.

It is written against the API that numba documents for extensions, and uses none of its internals.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import create_struct_proxy
from numba.extending import intrinsic, models, overload, register_model

from podline.model.arrays import Singles

WIDTH = 16
FAR = 1e30  # stands for infinity, yet stays finite when a few are added or subtracted

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def padded(count: int) -> int:
    """The next multiple of the width."""
    return -(-count // WIDTH) * WIDTH


def aligned_zeros(*shape: int) -> Singles:
    """An array that begins on a cache line, since a vector that straddles two takes twice as long."""
    memory = np.zeros(math.prod(shape) + WIDTH, dtype=np.float32)
    return memory[-(memory.ctypes.data // memory.itemsize) % WIDTH :][: math.prod(shape)].reshape(shape)


def _operation(result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """An intrinsic whose code `emit(builder, *values)` writes. An array operand, marked None, comes as its data."""

    def typed(*given: Any) -> Any:
        for wanted, kind in zip(operands, given, strict=True):
            if wanted is None and (kind.dtype != types.float32 or kind.layout != "C"):
                return None

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            plain = [
                create_struct_proxy(kind)(context, builder, value=value).data if wanted is None else value
                for wanted, kind, value in zip(operands, signature.args, values, strict=True)
            ]
            emitted = emit(builder, *plain)
            return None if result is types.void else emitted

        return result(*(wanted or kind for wanted, kind in zip(operands, given, strict=True))), generate

    by_arity = (
        lambda _, a: typed(a),
        lambda _, a, b: typed(a, b),
        lambda _, a, b, c: typed(a, b, c),
        lambda _, a, b, c, d: typed(a, b, c, d),
    )
    definition = by_arity[len(operands) - 1]
    definition.__name__ = "lanes_operation"
    return intrinsic(definition)


def _constant(value: float) -> Any:
    return ir.Constant(_VECTOR, [value] * WIDTH)


def _address(builder: Any, data: Any, position: Any) -> Any:
    return builder.bitcast(builder.gep(data, [position], source_etype=ir.FloatType()), _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_INTEGERS, [0] * WIDTH))


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _least(builder: Any, a: Any, b: Any) -> Any:
    return _if_less(builder, a, b, a, b)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return _if_less(builder, b, a, a, b)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    return builder.call(builder.module.declare_intrinsic(f"llvm.fmuladd.v{WIDTH}f32", fnty=signature), [a, b, c])


def _folded(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        for distance in (8, 4, 2, 1):
            partners = ir.Constant(_INTEGERS, [lane ^ distance for lane in range(WIDTH)])
            value = combine(builder, value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return emit


def _exponential(builder: Any, power: Any) -> Any:
    """e^x as 2^n · 2^f with whole n and |f| ≤ ½, to six digits; x is held within ±40, clear of subnormal products."""
    held = _least(builder, _greatest(builder, power, _constant(-40.0)), _constant(40.0))
    binary = builder.fmul(held, _constant(math.log2(math.e)))
    rounder = _constant(1.5 * 2**23)  # adding it leaves the nearest whole number in the low bits
    rounded = builder.fadd(binary, rounder)
    fraction = builder.fsub(binary, builder.fsub(rounded, rounder))
    series = _constant(math.log(2) ** 6 / math.factorial(6))
    for order in range(5, -1, -1):
        series = _multiply_add(builder, series, fraction, _constant(math.log(2) ** order / math.factorial(order)))
    exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [23] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), exponent), _VECTOR)


_PAIR = (_LANES, _LANES)
load = _operation(_LANES, (None, types.intp), lambda b, data, at: b.load(_address(b, data, at), align=4, typ=_VECTOR))
store = _operation(
    types.void, (None, types.intp, _LANES), lambda b, data, at, value: b.store(value, _address(b, data, at), align=4)
)
spread = _operation(_LANES, (types.float32,), _spread)
counting_from = _operation(
    _LANES,
    (types.float32,),
    lambda b, first: b.fadd(_spread(b, first), ir.Constant(_VECTOR, list(map(float, range(WIDTH))))),
)
least = _operation(_LANES, _PAIR, _least)
greatest = _operation(_LANES, _PAIR, _greatest)
if_less = _operation(_LANES, _PAIR + _PAIR, _if_less)
multiply_add = _operation(_LANES, (_LANES,) * 3, _multiply_add)
exponential = _operation(_LANES, (_LANES,), _exponential)
total = _operation(types.float32, (_LANES,), _folded(lambda b, x, y: b.fadd(x, y)))
lowest = _operation(types.float32, (_LANES,), _folded(_least))


def _define_operator(name: str) -> None:
    operation = _operation(_LANES, _PAIR, lambda builder, a, b: getattr(builder, f"f{name}")(a, b))
    for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
        overload(symbol)(lambda a, b: (lambda a, b: operation(a, b)) if a == b == _LANES else None)


for _name in ("add", "sub", "mul"):
    _define_operator(_name)
