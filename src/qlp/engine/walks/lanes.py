"""These are SIMD operations for kernels, on one row of a block at a time.

A block is a C-contiguous array of shape (nodes, lanes), with one column of a matrix in each lane. A
row is handled as one LLVM vector, so that it stays in registers while a node's neighbours are
summed. LLVM splits the vector into whatever registers the processor has, so the same code serves
AVX-512, AVX2, SSE and NEON. An array of one dimension counts as a block of a single lane, so a
kernel that is written for blocks also computes one column, with the very same bits.

Each intrinsic can be called only from a kernel. Its Python body receives the types of the
arguments, and returns a signature and a function that generates the code.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numpy.typing import DTypeLike, NDArray

from qlp.arrays import LANES

# The bytes in a cache line of x86 processors, which is also the width of an AVX-512 register.
_CACHE_LINE = 64
# Local walks use narrow blocks of 32-bit numbers, in which each row is one cache line.
NARROW_LANES = 16

intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    aligned: NDArray[Any] = memory[start : start + size].view(dtype).reshape(shape)
    return aligned


class _Vector(types.Type):  # type: ignore[misc]
    """Numba's type for one row of a block."""

    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@extending.register_model(_Vector)
class _VectorModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba to represent a :class:`_Vector` as an LLVM vector."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    """Generate a pointer to the row that the first two arguments, a block and an index, name."""
    block, row = signature.args[:2]
    data = context.make_array(block)(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], row, types.intp)
    first = builder.gep(data, [builder.mul(index, index.type(vector.lanes))])
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _integers(vector: _Vector) -> Any:
    return ir.VectorType(ir.IntType(32), vector.lanes)


def _is_block(block: Any) -> bool:
    return isinstance(block, types.Array) and block.ndim <= 2 and block.layout == "C"


def _row_of(block: Any) -> _Vector:
    return _Vector(block.dtype, 1 if block.ndim == 1 else LANES)


def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = _row_pointer(context, builder, signature, arguments, signature.return_type)
    return builder.load(pointer, align=4)


@intrinsic
def load(_: Any, block: Any, row: Any) -> Any:
    """``block[row]``"""
    return (_row_of(block)(block, row), _load) if _is_block(block) else None


@intrinsic
def load_narrow(_: Any, block: Any, row: Any) -> Any:
    """``block[row]`` of a narrow block."""
    return (_Vector(block.dtype, NARROW_LANES)(block, row), _load) if _is_block(block) else None


@intrinsic
def store(_: Any, block: Any, row: Any, vector: Any) -> Any:
    """``block[row] = vector``"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row_pointer(context, builder, signature, arguments, vector)
        builder.store(arguments[2], pointer, align=4)

    return (types.void(block, row, vector), generate) if _is_block(block) else None


@intrinsic
def prefetch(_: Any, block: Any, row: Any) -> Any:
    """Ask the processor to bring ``block[row]`` into its cache. It changes no result."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, number = _row_of(block), ir.IntType(32)
        pointer = _row_pointer(context, builder, signature, arguments, vector)
        pointer = builder.bitcast(pointer, ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", (), kind)
        for offset in range(0, vector.lanes * block.dtype.bitwidth // 8, _CACHE_LINE):
            # The three numbers say: for reading, into every level of cache, as data.
            line = builder.gep(pointer, [number(offset)])
            builder.call(function, [line, number(0), number(3), number(1)])

    return (types.void(block, row), generate) if _is_block(block) else None


@intrinsic
def zero(_: Any, block: Any) -> Any:
    """A vector of zeros of the block's precision."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _row_of(block)(block), generate


@intrinsic
def add(_: Any, left: Any, right: Any) -> Any:
    """``left + right``"""

    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.add(*pair) if left.dtype == types.int32 else builder.fadd(*pair)

    return left(left, right), generate


@intrinsic
def subtract(_: Any, left: Any, right: Any) -> Any:
    """``left - right``"""
    return left(left, right), lambda context, builder, signature, pair: builder.fsub(*pair)


@intrinsic
def multiply(_: Any, left: Any, right: Any) -> Any:
    """``left * right``"""
    return left(left, right), lambda context, builder, signature, pair: builder.fmul(*pair)


@intrinsic
def scale(_: Any, vector: Any, factor: Any) -> Any:
    """``vector * factor``, for a scalar factor."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[1], factor, vector.dtype)
        empty = arguments[0].type(ir.Undefined)
        first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, empty, _integers(vector)(None))
        return builder.fmul(arguments[0], spread)

    return vector(vector, factor), generate


@intrinsic
def as_floats(_: Any, vector: Any) -> Any:
    """A vector of int32 as float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return _Vector(types.float32, vector.lanes)(vector), generate


@intrinsic
def rounded(_: Any, vector: Any) -> Any:
    """A vector of float32 as the nearest int32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fptosi(_call(builder, "rint", arguments[0]), _integers(vector))

    return _Vector(types.int32, vector.lanes)(vector), generate


@intrinsic
def any_beyond(_: Any, vector: Any, limits: Any) -> Any:
    """``(abs(vector) > limits).any()``, in float32."""

    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        bits = builder.bitcast(_beyond(builder, *pair), ir.IntType(vector.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(vector, limits), generate


@intrinsic
def where_beyond(_: Any, vector: Any, limits: Any) -> Any:
    """``where(abs(vector) > limits, vector, 0)``, in float32."""

    def generate(context: Any, builder: Any, signature: Any, pair: Any) -> Any:
        return builder.select(_beyond(builder, *pair), pair[0], pair[0].type(None))

    return vector(vector, limits), generate


def _beyond(builder: Any, vector: Any, limits: Any) -> Any:
    return builder.fcmp_ordered(">", _call(builder, "fabs", vector), limits)


def _call(builder: Any, name: str, vector: Any) -> Any:
    """Generate a call of one of LLVM's own functions on a vector of float32."""
    full_name, kind = f"llvm.{name}.v{vector.type.count}f32", vector.type
    function = builder.module.declare_intrinsic(full_name, (), ir.FunctionType(kind, [kind]))
    return builder.call(function, [vector])
