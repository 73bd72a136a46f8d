"""What a kernel can tell the compiler beyond plain Python. None of it changes a result.

The host is quickest on straight code in narrow lanes, which its vectors take sixteen at a time. A
microcontroller is quickest when it skips work and keeps to 32 bits. With hints, one loop is both.
"""

from typing import Any

import llvmlite.binding as llvm
from numba import extending
from numba.core import cgutils, types

HAS_VECTORS = True  # False where `port/translator` reads the kernels

intrinsic: Any = extending.intrinsic  # its own annotations count the typing context as an argument


def _zero_counter(instruction: str) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(arguments[0], cgutils.false_bit)

    return intrinsic(lambda _context, value: (value(value), generate))


leading_zeros, trailing_zeros = _zero_counter("ctlz"), _zero_counter("cttz")


@intrinsic
def true_on_host(_context: Any, condition: Any) -> Any:
    """Guards work that changes nothing unless `condition` holds, as it seldom does.

    A microcontroller tests it. The host does the work regardless.
    """
    return types.boolean(types.boolean), lambda *_: cgutils.true_bit


# Casts for a value that is known to fit in 16 bits. A microcontroller keeps it in 32.
fits_i16: Any = types.int16
fits_u16: Any = types.uint16


def external(name: str, address: int | None, signature: Any) -> Any:
    """A C function in this process, for compiled code to call."""
    llvm.add_symbol(name, address)
    return types.ExternalFunction(name, signature)


def _array_at(context: Any, builder: Any, kind: types.Array, data: Any, count: int) -> Any:
    item = context.get_data_type(kind.dtype)
    size, length = (
        context.get_constant(types.intp, n) for n in (context.get_abi_sizeof(item), count)
    )
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(data, item.as_pointer())
    context.populate_array(
        array, data=data, shape=[length], strides=[size], itemsize=size, meminfo=None
    )
    return array._getvalue()


@intrinsic(prefer_literal=True)
def local_array(_context: Any, kind: Any, length: Any) -> Any:
    """`kind array[length];` in C: on the stack, not initialised, and gone on return."""
    array_type, count = types.Array(kind.instance_type, 1, "C"), length.literal_value

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        storage = cgutils.alloca_once(builder, context.get_data_type(array_type.dtype), size=count)
        storage.align = 8
        return _array_at(context, builder, array_type, storage, count)

    return array_type(kind, length), generate


@intrinsic
def bytes_of(_context: Any, record: Any) -> Any:
    """`(uint8_t *)record` in C, for a loop over fields that are all bytes."""
    array_type = types.Array(types.uint8, 1, "C")

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _array_at(context, builder, array_type, arguments[0], record.size)

    return array_type(record), generate
