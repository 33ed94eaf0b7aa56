"""Short vectors for kernels, which the processor handles in one or two instructions.

Numba vectorises simple loops by itself, but not one that keeps several sums in registers. These
functions work on every processor. They check no bounds, and their arrays must be contiguous.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8  # The numbers in a vector from `read` or `zeros`.
_INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    element = context.get_value_type(signature.args[0].dtype)
    first = builder.gep(array.data, [arguments[1]])
    return builder.bitcast(first, ir.VectorType(element, count).as_pointer())


def _reader(count: int) -> Any:
    def read(context: Any, array: Any = None, at: Any = None) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, count), align=4)

        return Vector(array.dtype, count)(array, types.int64), generate

    return intrinsic(read)


def _zeros(count: int) -> Any:
    def zeros(context: Any, array: Any = None) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return context.get_value_type(signature.return_type)(None)

        return Vector(array.dtype, count)(array), generate

    return intrinsic(zeros)


# `read(array, at)` reads from a flat index, and `zeros(array)` has the precision of the array.
read, read_four, zeros, four_zeros = _reader(LANES), _reader(4), _zeros(LANES), _zeros(4)


@intrinsic
def write(context: Any, array: Any = None, at: Any = None, vector: Any = None) -> Any:
    """Write a vector at a flat index, rounded to the precision of the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, address = (
            arguments[2],
            _address(context, builder, signature, arguments, vector.count),
        )
        if array.dtype != vector.dtype:
            convert = builder.fptrunc if array.dtype == types.float32 else builder.fpext
            value = convert(value, context.get_value_type(Vector(array.dtype, vector.count)))
        builder.store(value, address, align=4)

    return types.none(array, types.int64, vector), generate


@intrinsic
def prefetch(context: Any, array: Any = None, at: Any = None) -> Any:
    """Begin to bring a flat index into the cache. It may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = builder.bitcast(
            _address(context, builder, signature, arguments, 1), cgutils.voidptr_t
        )
        shape = ir.FunctionType(ir.VoidType(), [address.type, *[_INDEX] * 3])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.none(array, types.int64), generate


@intrinsic
def fused(context: Any, factor: Any = None, vector: Any = None, addend: Any = None) -> Any:
    """Return factor × vector + addend, where the factor is a number or a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, kind = arguments[0], arguments[1].type
        if not isinstance(factor, Vector):
            first = builder.insert_element(kind(None), first, _INDEX(0))
            first = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))
        name = f"llvm.fmuladd.v{vector.count}f{vector.dtype.bitwidth}"
        shape = ir.FunctionType(kind, [kind] * 3)
        function = cgutils.get_or_insert_function(builder.module, shape, name)
        return builder.call(function, [first, *arguments[1:]])

    return vector(factor if isinstance(factor, Vector) else vector.dtype, vector, vector), generate


@intrinsic
def lane(context: Any, vector: Any = None, which: Any = None) -> Any:
    """Return one number of a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return vector.dtype(vector, types.int64), generate


@intrinsic
def total(context: Any, vector: Any = None) -> Any:
    """Return the sum of a vector's numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, count = arguments[0], vector.count
        while count := count // 2:
            picks = ir.VectorType(_INDEX, count)
            halves = (picks([at + one for one in range(count)]) for at in (0, count))
            value = builder.fadd(*(builder.shuffle_vector(value, value, half) for half in halves))
        return builder.extract_element(value, _INDEX(0))

    return vector.dtype(vector), generate
