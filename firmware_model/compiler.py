"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from firmware_model.optimiser import EntryCompiler, KernelCompiler, RestrictCompiler

# A NumPy record or array, as compiled code sees it.
Record = Any
Array = Any

# Numba widens all integer arithmetic to 64 bits. These casts take it back, which saves a
# microcontroller the work and gives the host's vectors more lanes.
i16: Any = numba.int16
i32: Any = numba.int32
i64: Any = numba.int64
u8: Any = numba.uint8
u16: Any = numba.uint16
u32: Any = numba.uint32
u64: Any = numba.uint64

# No allocator, and no exception for a division by zero.
BARE: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **BARE}


def kernel(function: Callable[..., Any]) -> Any:
    """A function that runs on the patch. Only other kernels can call it."""
    return numba.njit(pipeline_class=KernelCompiler, **INNER)(function)


def restrict_kernel(function: Callable[..., Any]) -> Any:
    """A kernel with C's `restrict`: what it writes through one argument, no other reaches."""
    return numba.njit(pipeline_class=RestrictCompiler, **INNER)(function)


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
    return cached(function, pipeline_class=EntryCompiler, no_cfunc_wrapper=True, **BARE)
