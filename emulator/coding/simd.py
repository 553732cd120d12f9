"""A 32-byte vector for compiled code, and the few operations on it.

numba compiles for the CPU that it runs on, so the instructions for products are chosen at run time.
Offsets are in bytes and are not checked; the callers pad their rows to whole vectors.
"""

from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, registry
from numba.extending import intrinsic, models, register_model

from emulator.coding.products import I8, I32, I64, InstructionSet, best_instruction_set, pointer_at
from emulator.coding.tiles import Operands, emit_combinations

VECTOR_BYTES = 32
_BYTES = ir.VectorType(I8, VECTOR_BYTES)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Vector32")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _BYTES)


register_model(_Vector)(_VectorModel)
_VECTOR = _Vector()


def instruction_set() -> InstructionSet:
    triple, _, features = registry.cpu_target.target_context.codegen().magic_tuple()
    return best_instruction_set(triple, features)


def _plain_values(context: Any, builder: Any, kinds: Any, packed: Any) -> Iterator[Any]:
    """Arrays as pointers to bytes, and numbers as int64."""
    for kind, value in zip(kinds, cgutils.unpack_tuple(builder, packed), strict=True):
        if isinstance(kind, types.Buffer):
            yield builder.bitcast(context.make_array(kind)(context, builder, value).data, I8.as_pointer())
        elif isinstance(kind, types.CPointer):
            yield builder.bitcast(value, I8.as_pointer())
        else:
            yield value if kind == _VECTOR else context.cast(builder, value, kind, types.int64)


def _operation(result: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(builder, *values)` into a compiled call."""

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def lower(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            return emit(builder, *_plain_values(context, builder, signature.args[0], packed[0]))

        def typed(typing_context: Any, *arguments: Any) -> Any:
            return result(types.StarArgTuple.from_types(arguments)), lower

        typed.__name__ = emit.__name__
        operation: Callable[..., Any] = intrinsic(typed)
        return operation

    return define


@_operation(_VECTOR)
def zero(builder: Any) -> Any:
    return _BYTES(None)


@_operation(_VECTOR)
def load(builder: Any, array: Any, offset: Any) -> Any:
    return builder.load(pointer_at(builder, array, offset, _BYTES), align=1)


@_operation(types.void)
def store(builder: Any, array: Any, offset: Any, vector: Any) -> None:
    builder.store(vector, pointer_at(builder, array, offset, _BYTES), align=1)


@_operation(_VECTOR)
def xor(builder: Any, left: Any, right: Any) -> Any:
    return builder.xor(left, right)


@_operation(types.int64)
def first_nonzero(builder: Any, vector: Any) -> Any:
    """The index of the first byte that is not 0, or 32."""
    mask = builder.bitcast(builder.icmp_unsigned("!=", vector, _BYTES(None)), I32)
    return builder.zext(builder.cttz(mask, ir.IntType(1)(0)), I64)


@_operation(types.int64)
def lowest_bit(builder: Any, number: Any) -> Any:
    return builder.cttz(number, ir.IntType(1)(0))


def _product_in_field(bits: int) -> Callable[..., Any]:
    def product(builder: Any, vector: Any, tables: Any, factor: Any) -> Any:
        return instruction_set().for_field(bits).multiplier.product(builder, vector, tables, factor)

    return _operation(_VECTOR)(product)


bit_product, byte_product, pair_product = map(_product_in_field, (1, 8, 16))
"""(vector, tables, factor), for GF(2); for GF(16) and GF(256); and for GF(65536)."""


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def combine_in_tiles(_: Any, bits: Any, operands: Any) -> Any:
    """`bits` is a constant, and `operands` a tuple as in `tiles.Operands`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        given = Operands(*_plain_values(context, builder, operands, values[1]))
        emit_combinations(builder, instruction_set(), bits.literal_value, given)

    return types.void(bits, operands), lower
