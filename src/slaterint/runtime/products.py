"""Matrix products for operands that already lie in the cache, in either precision, with rows chosen by index.

BLAS copies both operands into a layout of its own at every call. For the many small and scattered products of the
quadrature and of sparse exchange, that and the gathering cost more than the arithmetic. Here a tile of the result
stays in the registers, and the operands are read where they are.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config

from slaterint.runtime.jit import helper, leaf
from slaterint.runtime.simd import _shuffle, intrinsic

_FEATURES = getattr(config, "CPU_FEATURES", None)
HAS_AVX512 = "+avx512f" in (codegen.get_host_cpu_features() if _FEATURES is None else _FEATURES)
_REGISTER = 64 if HAS_AVX512 else 32  # bytes
_ROWS, _VECTORS = (6, 4) if HAS_AVX512 else (6, 2)  # of a tile in `multiply`
_LEFT, _RIGHT = (4, 6) if HAS_AVX512 else (3, 4)  # and in `add_row_products`
_SUMS = 32  # room for the latter
_LENGTH, _CACHED = 512, 300_000  # the numbers of a row, and the bytes of rows, that are used together
_INDEX = ir.IntType(64)


class _Operand:
    """An array's elements and vectors by their offsets in bytes."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any) -> None:
        view, self._builder = context.make_array(kind)(context, builder, value), builder
        self.shape, self.strides = (cgutils.unpack_tuple(builder, own) for own in (view.shape, view.strides))
        self.element, self._data = context.get_value_type(kind.dtype), view.data
        self.size = kind.dtype.bitwidth // 8
        self.vector = ir.VectorType(self.element, _REGISTER // self.size)

    def row(self, first: Any, count: int) -> Any:
        """The offset of row first + count, or of the last if there is no such row."""
        builder = self._builder
        row, last = builder.add(first, _INDEX(count)), builder.sub(self.shape[0], _INDEX(1))
        return builder.mul(builder.select(builder.icmp_signed("<", row, last), row, last), self.strides[0])

    def pointer(self, kind: Any, *offsets: Any) -> Any:
        pointer = self._builder.bitcast(self._data, ir.IntType(8).as_pointer())
        for offset in offsets:
            pointer = self._builder.gep(pointer, [offset], source_etype=ir.IntType(8))
        return self._builder.bitcast(pointer, kind.as_pointer())

    def load(self, kind: Any, *offsets: Any) -> Any:
        return self._builder.load(self.pointer(kind, *offsets), align=4, typ=kind)


def _summed(builder: Any, count: Any, size: int, vector: Any, factors: Callable[[Any], Any]) -> list[Any]:
    """So many sums over k < count, of the products of each pair in factors(k)."""
    sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in range(size)]
    with cgutils.for_range(builder, count) as loop:
        for total, (a, b) in zip(sums, factors(loop.index), strict=True):
            term = builder.fmul(a, b, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    return [builder.load(total) for total in sums]


@intrinsic
def _tile(typing: Any, left: Any, columns: Any, right: Any, out: Any, i: Any, j: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c = (_Operand(context, builder, signature.args[k], values[k]) for k in (0, 2, 3))
        rows, start = [a.row(values[4], r) for r in range(_ROWS)], builder.mul(values[5], _INDEX(b.size))
        spans = [_INDEX(k * _REGISTER) for k in range(_VECTORS)]

        def factors(k: Any) -> Any:
            along = builder.mul(k, b.strides[0])
            vectors = [b.load(b.vector, start, along, span) for span in spans]
            if columns != types.none:
                chosen = _Operand(context, builder, columns, values[1])
                k = chosen.load(_INDEX, builder.mul(k, _INDEX(8)))
            for row in rows:
                factor = a.load(a.element, row, builder.mul(k, a.strides[1]))
                factor = builder.insert_element(b.vector(ir.Undefined), factor, _INDEX(0))
                yield from zip(
                    itertools.repeat(_shuffle(builder, factor, factor, [0] * b.vector.count)), vectors
                )

        sums = _summed(builder, b.shape[0], _ROWS * _VECTORS, b.vector, factors)
        for total, (r, span) in zip(sums, itertools.product(range(_ROWS), spans), strict=True):
            builder.store(total, c.pointer(c.vector, c.row(values[4], r), start, span), align=4)

    is_right = left.dtype == right.dtype == out.dtype and right.layout == out.layout == "C"
    return (types.void(left, columns, right, out, types.intp, types.intp), generate) if is_right else None


@leaf
def multiply(left: np.ndarray, columns: np.ndarray | None, right: np.ndarray, out: np.ndarray) -> None:
    """out = left[:, columns] @ right, whose rows must be a multiple of 64 long. None means the first columns."""
    for j in range(0, right.shape[1], _VECTORS * _REGISTER // right.itemsize):
        for i in range(0, len(out), _ROWS):
            _tile(left, columns, right, out, i, j)


@intrinsic
def _row_tile(typing: Any, left: Any, right: Any, i: Any, j: Any, start: Any, length: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, c = (_Operand(context, builder, signature.args[k], values[k]) for k in (0, 1, 6))
        rows = [a.row(values[2], r) for r in range(_LEFT)], [b.row(values[3], r) for r in range(_RIGHT)]
        first, lanes = builder.mul(values[4], _INDEX(a.size)), a.vector.count

        def factors(k: Any) -> Any:
            along = builder.add(first, builder.mul(k, _INDEX(_REGISTER)))
            vectors = [a.load(a.vector, row, along) for row in rows[0]]
            for row in rows[1]:
                yield from zip(vectors, itertools.repeat(b.load(b.vector, row, along)))

        sums = _summed(builder, builder.sdiv(values[5], _INDEX(lanes)), _LEFT * _RIGHT, a.vector, factors)
        sums += [a.vector(None)] * (-len(sums) % lanes)
        for _ in range(lanes.bit_length() - 1):  # each round adds neighbouring lanes, and joins two vectors
            sums = [
                builder.fadd(*(_shuffle(builder, x, y, range(odd, 2 * lanes, 2)) for odd in (0, 1)))
                for x, y in zip(sums[::2], sums[1::2], strict=True)
            ]
        for k, total in enumerate(sums):
            builder.store(total, c.pointer(c.vector, _INDEX(k * _REGISTER)), align=4)

    is_right = left.dtype == right.dtype == out.dtype and left.layout == right.layout == "C"
    return (types.void(left, right, *[types.intp] * 4, out), generate) if is_right else None


@helper
def add_row_products(
    left: np.ndarray, right: np.ndarray, rows: np.ndarray, columns: np.ndarray, lower: bool, out: np.ndarray
) -> None:
    """out[rows[i], columns[j]] += left[i] · right[j], each a multiple of 16 long; only for j <= i if `lower`."""
    sums = np.empty(_SUMS, left.dtype)
    for start in range(0, left.shape[1], _LENGTH):
        length = min(_LENGTH, left.shape[1] - start)
        together = _CACHED // (length * left.itemsize * _RIGHT) * _RIGHT
        for first in range(0, len(right), together):
            for i in range(first if lower else 0, len(left), _LEFT):
                for j in range(first, min(first + together, i + _LEFT if lower else len(right)), _RIGHT):
                    if j >= len(right):
                        break
                    _row_tile(left, right, i, j, start, length, sums)
                    for r in range(min(_LEFT, len(left) - i)):
                        row = np.uint64(rows[np.uint64(i + r)])
                        for c in range(min(_RIGHT, (i + r + 1 if lower else len(right)) - j)):
                            out[row, np.uint64(columns[np.uint64(j + c)])] += sums[np.uint64(c * _LEFT + r)]
