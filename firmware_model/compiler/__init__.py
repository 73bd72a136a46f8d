"""How kernels are marked and compiled. Only this folder knows Numba's and LLVM's insides."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from firmware_model.compiler.intrinsics import (
    HAS_VECTORS,
    bytes_of,
    fits_i16,
    fits_u16,
    leading_zeros,
    local_array,
    trailing_zeros,
    true_on_host,
)
from firmware_model.compiler.lowering import as_intrinsic
from firmware_model.compiler.packed import (
    is_packed,
    packed_distance,
    packed_dot,
    packed_sliding_dot,
)
from firmware_model.compiler.packed_filter import LANES, packed_sums

__all__ = [
    "HAS_VECTORS",
    "LANES",
    "bytes_of",
    "entry",
    "fits_i16",
    "fits_u16",
    "hot",
    "i16",
    "i32",
    "i64",
    "is_packed",
    "kernel",
    "leading_zeros",
    "local_array",
    "packed_distance",
    "packed_dot",
    "packed_sliding_dot",
    "packed_sums",
    "restrict_kernel",
    "trailing_zeros",
    "true_on_host",
    "u8",
    "u16",
    "u32",
    "u64",
]

njit: Any = numba.njit

try:
    from firmware_model.compiler.optimiser import ENTRY
except (ImportError, AttributeError):  # a newer Numba: its public compiler is slower, but right
    ENTRY = {}

# Numba widens all integer arithmetic to 64 bits. These casts take it back, which saves a
# microcontroller the work and gives the host's vectors more lanes.
i16: Any = numba.int16
i32: Any = numba.int32
i64: Any = numba.int64
u8: Any = numba.uint8
u16: Any = numba.uint16
u32: Any = numba.uint32
u64: Any = numba.uint64


def kernel(function: Callable[..., Any]) -> Any:
    """A function that runs on the patch. Only kernels and entries can call it."""
    return as_intrinsic(function, restrict=False)


def restrict_kernel(function: Callable[..., Any]) -> Any:
    """A kernel with C's `restrict`: what it writes through one argument, no other reaches."""
    return as_intrinsic(function, restrict=True)


def hot(compiled: Any) -> Any:
    """Marks a kernel that loops over every sample or weight: firmware makes it fast, not small."""
    return compiled


def sources_digest() -> str:
    """Changes with any kernel, and with the way that they are compiled."""
    paths = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return f"{zlib.crc32(b''.join(p.read_bytes() for p in paths if p.parent.name != 'port')):08x}"


def entry(function: Callable[..., Any]) -> Any:
    """Python's way into the kernels, kept compiled on disk wherever there is room for it.

    Numba checks a cached function against its own file alone, and would keep stale copies of the
    kernels that it calls. Its name in the cache therefore carries a digest of them all.
    """
    function.__qualname__ += f"_{sources_digest()}"
    options = {"nogil": True, "error_model": "numpy", **ENTRY}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return njit(**options)(function)
