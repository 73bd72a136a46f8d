"""How kernels are compiled, and the two things that they need from the compiler itself."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic
from numba.np.arrayobj import make_array, populate_array

# A NumPy record or array, as compiled code sees it.
Record = Any
Array = Any

# Numba widens all integer arithmetic to 64 bits. These casts take it back, which saves a
# microcontroller the work and gives the host's vectors more lanes.
i8: Any = numba.int8
i16: Any = numba.int16
i32: Any = numba.int32
i64: Any = numba.int64
u8: Any = numba.uint8
u16: Any = numba.uint16
u32: Any = numba.uint32
u64: Any = numba.uint64

# No allocator, and no exception for a division by zero.
BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that runs on the patch. Only other kernels can call it."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **BARE)(function)


def cached(function: Callable[..., Any], **options: Any) -> Any:
    """A function that Python calls, kept compiled on disk wherever there is room for it."""
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**options)(function)


def entry(function: Callable[..., Any]) -> Any:
    """Python's way into the kernels.

    Numba checks a cached function against its own file alone, and would keep stale copies of the
    kernels that it calls. Its name in the cache therefore carries a digest of them all.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    return cached(function, **BARE)


@intrinsic(prefer_literal=True)
def local_array(_context: Any, kind: Any, length: Any) -> Any:
    """`kind array[length];` in C: on the stack, not initialised, and gone on return."""
    array_type = types.Array(kind.instance_type, 1, "C")
    count = length.literal_value

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        item = context.get_data_type(array_type.dtype)
        size = context.get_constant(types.intp, context.get_abi_sizeof(item))
        storage = cgutils.alloca_once(builder, item, size=count)
        storage.align = 4
        array = make_array(array_type)(context, builder)
        shape = [context.get_constant(types.intp, count)]
        populate_array(array, storage, shape, [size], size, meminfo=None)
        return array._getvalue()

    return array_type(kind, length), generate
