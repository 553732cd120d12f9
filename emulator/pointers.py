"""Bare pointers for compiled code, to arrays and to functions. Nothing here checks a bound.

numba hands an array on as seven numbers. With a dozen arrays going through every small function, that takes
most of the time to compile, and much of the time to run.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

_BYTE_POINTER = ir.IntType(8).as_pointer()


class _Records(types.Type):  # type: ignore[misc]
    """numba's own pointers copy a record that is read through them."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__("Records")  # a name with all the fields would be spelled out in every call

    @property
    def key(self) -> Any:
        return self.dtype


class _RecordsModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _BYTE_POINTER)


register_model(_Records)(_RecordsModel)


def pointer_type(dtype: Any) -> Any:
    return _Records(dtype) if isinstance(dtype, types.Record) else types.CPointer(dtype)


def _pointer_to(_: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(data, context.get_value_type(signature.return_type))

    return pointer_type(array.dtype)(array), lower


def _advance(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer, index = signature.args
    steps = context.cast(builder, values[1], index, types.int64)
    if isinstance(pointer, _Records):
        steps = builder.mul(steps, steps.type(pointer.dtype.size))
    moved = builder.gep(values[0], [steps], inbounds=True)
    return builder.bitcast(moved, context.get_value_type(signature.return_type))


def _as_words(_: Any, pointer: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.uint64)(pointer), lower


def _on_stack(_: Any, record: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), record.size // 8)  # so that no call to memcpy is made
        copy = cgutils.alloca_once(builder, ir.ArrayType(words.element, words.count))
        loaded = builder.load(builder.bitcast(values[0], words.as_pointer()), align=8)
        builder.store(loaded, builder.bitcast(copy, words.as_pointer()), align=8)
        return builder.bitcast(copy, values[0].type)

    return record(record), lower


def _call_at(_: Any, address: Any, arguments: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        kind = context.call_conv.get_function_type(types.void, arguments.types)
        callee = builder.inttoptr(values[0], kind.as_pointer())
        return context.call_conv.call_function(builder, callee, types.void, arguments.types, given)[1]

    return types.void(address, arguments), lower


pointer_to: Any = intrinsic(_pointer_to)
"""To an array's first item. It is indexed like the array, except that numba misreads truth values so."""
advanced: Any = intrinsic(lambda _, pointer, index: (pointer(pointer, index), _advance))
"""A pointer moved on by so many items."""
as_words: Any = intrinsic(_as_words)
"""A pointer to bytes, as one to 64-bit words."""
on_stack: Any = intrinsic(_on_stack)
"""A copy of a record of 64-bit fields, while the calling function runs. It needs no register to be found."""
call_at: Any = intrinsic(_call_at)
"""Call the function at an address from `jit.address_of`, with a tuple of arguments of just its types."""


class _Indexing(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        return arguments[0].dtype(*arguments) if isinstance(arguments[0], _Records) else None


infer_global(operator.getitem)(_Indexing)
lower_builtin(operator.getitem, _Records, types.Integer)(_advance)
