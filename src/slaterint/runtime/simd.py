"""Vectors of doubles as a Numba type, so that hot loops are vector code by construction.

A vector has LANES, WIDE or STRIP lanes. LLVM maps it to the processor's registers: a strip is four
AVX-512 registers, whose independent instructions hide each other's latency. Vectors take + - * / and
< > with each other and with scalars. A comparison gives a mask, for `where` and `any_lane`.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from slaterint.runtime.jit import helper

LANES = 8
WIDE = 16
STRIP = 32

Vector: TypeAlias = Any
intrinsic: Any = extending.intrinsic  # Numba's own hints count the typing context as an argument
_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class VectorType(types.Type):
    def __init__(self, width: int, mask: bool = False) -> None:
        self.width, self.mask = width, mask
        super().__init__(f"{'mask' if mask else 'vector'}{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.IntType(1) if kind.mask else _DOUBLE, kind.width))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _widen(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """A scalar or a narrower vector, repeated to fill `width` lanes."""
    if not isinstance(kind, VectorType):
        scalar = context.cast(builder, value, kind, types.float64)
        value = builder.insert_element(ir.Constant(ir.VectorType(_DOUBLE, 1), None), scalar, _INT32(0))
    count = value.type.count
    return value if count == width else _shuffle(builder, value, value, (i % count for i in range(width)))


def _lanewise(emit: Callable[..., Any], kinds: tuple[Any, ...], mask: bool = False) -> Any:
    """The signature and code of `emit(builder, *operands)`, with all operands at the widest one's width."""
    width = max(kind.width for kind in kinds if isinstance(kind, VectorType))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *(_widen(context, builder, *x, width) for x in zip(values, kinds, strict=True)))

    return VectorType(width, mask)(*kinds), generate


def _define(operations: tuple[Any, ...], emit: Callable[..., Any], mask: bool = False) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _lanewise(emit, (left, right), mask)

    def select(left, right):  # type: ignore[no-untyped-def]  # Numba compares this with the lambda
        if isinstance(left, VectorType) or isinstance(right, VectorType):
            return lambda left, right: apply(left, right)

    for operation in operations:
        overload(operation, jit_options={"forceinline": True})(select)


_define((operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define((operator.sub, operator.isub), lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define((operator.mul, operator.imul), lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define((operator.truediv,), lambda builder, a, b: builder.fdiv(a, b))
_define((operator.lt,), lambda builder, a, b: builder.fcmp_ordered("<", a, b), mask=True)
_define((operator.gt,), lambda builder, a, b: builder.fcmp_ordered(">", a, b), mask=True)


def _call(builder: Any, name: str, value: Any) -> Any:
    signature = ir.FunctionType(value.type, [value.type])
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{value.type.count}f64"
    )
    return builder.call(function, [value])


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "sqrt", x), (x,))


@intrinsic
def absolute(typing: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "fabs", x), (x,))


@intrinsic
def floor(typing: Any, x: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, "floor", x), (x,))


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(_larger, (a, b))


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), (a, b))


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, mask, a, b: builder.select(mask, a, b), (mask, a, b))


@intrinsic
def power_of_two(typing: Any, n: Any) -> Any:
    """2**n, for whole numbers n from -1022 to 1023."""

    def emit(builder: Any, n: Any) -> Any:
        # Adding 2**52 leaves an integer in the low bits, from where a shift makes it the exponent.
        integers = ir.VectorType(_INT64, n.type.count)
        bits = builder.bitcast(builder.fadd(n, n.type([2.0**52 + 1023] * n.type.count)), integers)
        return builder.bitcast(builder.shl(bits, integers([52] * n.type.count)), n.type)

    return _lanewise(emit, (n,))


@intrinsic
def binary_exponent(typing: Any, x: Any) -> Any:
    """floor(log2(x)), for positive normal x."""

    def emit(builder: Any, x: Any) -> Any:
        integers, count = ir.VectorType(_INT64, x.type.count), x.type.count
        biased = builder.lshr(builder.bitcast(x, integers), integers([52] * count))
        return builder.sitofp(builder.sub(biased, integers([1023] * count)), x.type)

    return _lanewise(emit, (x,))


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(mask.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), generate


def _reduction(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(typing: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            value = values[0]
            while half := value.type.count // 2:
                halves = (_shuffle(builder, value, value, range(at, at + half)) for at in (0, half))
                value = combine(builder, *halves)
            return builder.extract_element(value, _INT32(0))

        return types.float64(x), generate

    return reduce


lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
lane_max = _reduction(_larger)


def _address(context: Any, builder: Any, kinds: Any, values: Any, width: int) -> Any:
    """A pointer to `width` doubles at array[index]. Trailing indices that are left out are zero."""
    (array, index), (array_kind, index_kind) = values[:2], kinds[:2]
    if isinstance(index_kind, types.BaseTuple):
        given = list(zip(cgutils.unpack_tuple(builder, index), kinds[1], strict=True))
    else:
        given = [(index, index_kind)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
    indices += [context.get_constant(types.intp, 0)] * (array_kind.ndim - len(indices))
    view = context.make_array(array_kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, array_kind, view, indices)
    return builder.bitcast(pointer, ir.VectorType(_DOUBLE, width).as_pointer())


def _is_buffer(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


def _sources(width: int) -> tuple[Any, Any]:
    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointer = _address(context, builder, signature.args, values, width)
            return builder.load(pointer, align=8, typ=ir.VectorType(_DOUBLE, width))

        return (VectorType(width)(array, index), generate) if _is_buffer(array) else None

    @intrinsic
    def fill(typing: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _widen(context, builder, values[0], value, width)

        return VectorType(width)(value), generate

    return load, fill


# load(array, index) reads the lanes that start at an index or a tuple of indices; fill(x) repeats x.
load, fill = _sources(LANES)
load_wide, fill_wide = _sources(WIDE)
load_strip, fill_strip = _sources(STRIP)


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write the lanes of `value` from array[index] on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args, values, value.width), align=8)

    return (types.void(array, index, value), generate) if _is_buffer(array) else None


def _transpose(builder: Any, rows: list[Any]) -> list[Any]:
    for step in (1, 2, 4):
        low = [lane + (LANES - step if lane & step else 0) for lane in range(LANES)]
        high = [lane + step for lane in low]
        rows = [
            _shuffle(builder, rows[i & ~step], rows[i | step], high if i & step else low)
            for i in range(LANES)
        ]
    return rows


@intrinsic
def table_rows(typing: Any, table: Any, row: Any) -> Any:
    """The LANES columns of table[row], each as a vector in which every lane has its own row.

    Whole rows are loaded and transposed in registers, which is several times faster than gathering.
    """
    result = types.UniTuple(row, LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows = builder.fptosi(values[1], ir.VectorType(_INT32, row.width))
        loaded = []
        for lane in range(row.width):
            index = builder.extract_element(rows, _INT32(lane))
            pointer = _address(context, builder, (table, types.uint32), (values[0], index), LANES)
            loaded.append(builder.load(pointer, align=8, typ=ir.VectorType(_DOUBLE, LANES)))
        pieces = [_transpose(builder, loaded[first : first + LANES]) for first in range(0, row.width, LANES)]
        while len(pieces) > 1:
            pieces = [
                [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in zip(low, high, strict=True)]
                for low, high in zip(pieces[::2], pieces[1::2], strict=True)
            ]
        return context.make_tuple(builder, result, pieces[0])

    return (result(table, row), generate) if _is_buffer(table) else None


@helper
def buffer(rows: int, width: int) -> np.ndarray:
    """Zeros of shape (rows, width) that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(rows * width + LANES)
    skip = -np.int64(raw.ctypes.data // 8) % LANES
    return raw[skip : skip + rows * width].reshape(rows, width)
