"""Eight numbers as one Numba value, in single precision unless they were loaded from an array of doubles.

The filter's loops are too short for a compiler to vectorise well by itself. LLVM lowers this type to whatever
the processor has: for singles one AVX register, or two NEON or SSE ones. Indices are flat and are not
checked. Doubles have arithmetic and `total`, and none of the functions.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from optled.arrays import Floats
from optled.kernels.compiled import inlined

WIDTH = 8
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self, number: Any) -> None:
        self.number = number
        super().__init__(name=f"Lanes({number})")


_LANES = _LanesType(types.float32)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        vector = ir.VectorType(manager.lookup(numba_type.number).get_value_type(), WIDTH)
        super().__init__(manager, numba_type, vector)


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic. Its callers leave out the typer's first argument, which type checkers cannot tell."""
    return intrinsic(typer)


def padded(count: Any) -> Any:
    """`count`, rounded up to whole vectors: for numbers and arrays. Kernels call `whole_vectors`."""
    return -(-count // WIDTH) * WIDTH


whole_vectors = inlined(padded)


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any, lanes: Any = _LANES) -> Any:
    if numba_type == lanes:
        return value
    number = context.cast(builder, value, numba_type, lanes.number)
    first = builder.insert_element(context.get_value_type(lanes)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _lanewise(emit: Callable[..., Any]) -> Any:
    """An operation on two vectors; a plain number stands for itself in every lane."""

    def typer(typing_context: Any, left: Any, right: Any) -> Any:
        lanes = _lanes_among(left, right, _LANES)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_vector(context, builder, *pair, lanes) for pair in pairs))

        return lanes(left, right), generate

    return _primitive(typer)


def _arithmetic(function: Callable[..., Any], instruction: str) -> None:
    operation = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(function, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: operation(a, b)) if _lanes_among(a, b) else None
    )


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
lesser = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
# 1 where the first is above the second, and 0 elsewhere.
exceeds = _lanewise(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _VECTOR))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _lanes_of(array: Any) -> Any:
    is_plain = isinstance(array, types.Array) and array.layout == "C" and isinstance(array.dtype, types.Float)
    return _LanesType(array.dtype) if is_plain else None


@_primitive
def load(typing_context: Any, array: Any, index: Any) -> Any:
    lanes = _lanes_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(lanes)
        address = builder.bitcast(_address(context, builder, signature, values), vector.as_pointer())
        return builder.load(address, align=4)

    return lanes and (lanes(array, types.intp), generate)


@_primitive
def repeat(typing_context: Any, array: Any, index: Any) -> Any:
    """One element of `array` in every lane."""
    lanes = _lanes_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = builder.load(_address(context, builder, signature, values))
        return _as_vector(context, builder, number, lanes.number, lanes)

    return lanes and (lanes(array, types.intp), generate)


@_primitive
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    lanes = _lanes_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], signature.args[2], lanes)
        address = builder.bitcast(_address(context, builder, signature, values), vector.type.as_pointer())
        builder.store(vector, address, align=4)
        return context.get_dummy_value()

    return lanes and (types.none(array, types.intp, value), generate)


@_primitive
def splat(typing_context: Any, number: Any) -> Any:
    return _LANES(number), lambda context, builder, _, values: _as_vector(context, builder, values[0], number)


@_primitive
def total(typing_context: Any, vector: Any) -> Any:
    """The sum of the lanes, always added in the same order."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[0]
        for step in (4, 2, 1):
            partners = _INTEGERS([lane ^ step for lane in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, partners))
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.number(vector), generate


@_primitive
def any_nonzero(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_unordered("!=", values[0], _VECTOR(None)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_LANES), generate


@_primitive
def _nearest_integer(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(builder.module.declare_intrinsic("llvm.rint.v8f32", fnty=shape), values)

    return _LANES(_LANES), generate


@_primitive
def sqrt(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt.v8f32", fnty=shape), values)

    return _LANES(_LANES), generate


@_primitive
def from_bits(typing_context: Any, words: Any) -> Any:
    """Four 64-bit words as eight whole numbers below 2^31."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = ir.VectorType(ir.IntType(64), WIDTH // 2)(None)
        for index in range(WIDTH // 2):
            word = builder.extract_value(values[0], index)
            packed = builder.insert_element(packed, word, ir.IntType(32)(index))
        return builder.sitofp(
            builder.lshr(builder.bitcast(packed, _INTEGERS), _INTEGERS([1] * WIDTH)), _VECTOR
        )

    return _LANES(words), generate


@_primitive
def _nearest_exponent(typing_context: Any, vector: Any) -> Any:
    """The whole k for which x / 2^k lies between sqrt(1/2) and sqrt(2)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.sub(builder.bitcast(values[0], _INTEGERS), _INTEGERS([0x3F3504F3] * WIDTH))
        return builder.sitofp(builder.ashr(above, _INTEGERS([23] * WIDTH)), _VECTOR)

    return _LANES(_LANES), generate


@_primitive
def _power_of_two(typing_context: Any, exponent: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], _INTEGERS), _INTEGERS([127] * WIDTH))
        return builder.bitcast(builder.shl(biased, _INTEGERS([23] * WIDTH)), _VECTOR)

    return _LANES(_LANES), generate


@inlined
def _split_exponential(x: Lanes) -> tuple[Lanes, Lanes]:
    """(s, p) with exp(x) = s * (1 + p), for x from -80 to 80."""
    k = _nearest_integer(x * (1 / math.log(2)))
    r = x - k * math.log(2)
    square = r * r
    series = (1 / 2 + r * (1 / 6)) + square * ((1 / 24 + r * (1 / 120)) + square * (1 / 720))
    return _power_of_two(k), r + square * series


@inlined
def exp(x: Lanes) -> Lanes:
    scale, part = _split_exponential(x)
    return scale * part + scale


@inlined
def expm1(x: Lanes) -> Lanes:
    scale, part = _split_exponential(x)
    return scale * part + (scale - 1.0)


@inlined
def log(x: Lanes) -> Lanes:
    """For x from 1e-37 to 1e37."""
    k = _nearest_exponent(x)
    m = x * _power_of_two(0.0 - k)
    s = (m - 1.0) / (m + 1.0)
    q = s * s
    return k * math.log(2) + s * (2.0 + q * (2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9)))))


@inlined
def normal_tail(z: Lanes) -> Lanes:
    """The chance that a standard normal number is over `z`, to 4e-7 (Abramowitz and Stegun, 26.2.17)."""
    size = lesser(greater(z, 0.0 - z), 12.0)
    t = 1.0 / (1.0 + size * 0.2316419)
    series = t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    tail = exp(size * size * -0.5) * series * (1 / math.sqrt(2 * math.pi))
    return tail + exceeds(0.0, z) * (1.0 - tail * 2.0)


def aligned_zeros(*shape: int) -> Floats:
    """Single-precision zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    space = np.zeros(size + 16, np.float32)
    skip = -space.ctypes.data % 64 // 4
    return space[skip : skip + size].reshape(shape)
