"""Vectors of doubles to and from arrays of either precision. Only the matrix products are ever in single precision."""

from typing import Any

from llvmlite import ir
from numba import types

from slaterint.runtime.simd import WIDE, VectorType, _address, intrinsic


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """To WIDE elements at array[index], and the type of those."""
    kind = ir.VectorType(context.get_value_type(signature.args[0].dtype), WIDE)
    return builder.bitcast(_address(context, builder, signature.args, values, WIDE), kind.as_pointer()), kind


def _is_real(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and isinstance(array.dtype, types.Float)


@intrinsic
def load_either(typing: Any, array: Any, index: Any) -> Any:
    """As `load_wide`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, kind = _pointer(context, builder, signature, values)
        value = builder.load(pointer, align=4, typ=kind)
        return (
            value
            if array.dtype == types.float64
            else builder.fpext(value, ir.VectorType(ir.DoubleType(), WIDE))
        )

    return (VectorType(WIDE)(array, index), generate) if _is_real(array) else None


@intrinsic
def store_either(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """As `store`, of WIDE lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, kind = _pointer(context, builder, signature, values)
        builder.store(
            values[2] if array.dtype == types.float64 else builder.fptrunc(values[2], kind), pointer, align=4
        )

    return (types.void(array, index, value), generate) if _is_real(array) else None
