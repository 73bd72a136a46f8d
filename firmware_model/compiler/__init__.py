"""The language that kernels are written in, and the compilers that run it on the host.

A kernel is a Python function under `@kernel`. An `@entry` is a function that Python can call, and
that calls kernels. On its first call an entry is compiled together with all the kernels that it
reaches, by one of three compilers, which give the same results bit for bit:

    PATCHSQI_COMPILER   What runs the kernels                              Module
    fast (the default)  our own lowering to LLVM, built on Numba's insides  lowering
    numba               Numba's public `njit`: slower to compile and run    fallbacks
    python              the interpreter, so that a debugger can step in     fallbacks

`language` defines what a kernel may use. `entries` chooses the compiler, and changes to `numba`
when `fast` fails. `cache` keeps machine code on disk. Only `lowering`, with `operations` and `simd`
under it, knows Numba's or LLVM's insides. `port/translator` turns the same kernels into C.
"""

from firmware_model.compiler.entries import entry
from firmware_model.compiler.language import (
    HAS_VECTORS,
    LANES,
    bytes_of,
    fits_i16,
    fits_u16,
    hot,
    i16,
    i32,
    i64,
    is_packed,
    kernel,
    leading_zeros,
    local_array,
    packed_distance,
    packed_dot,
    packed_sliding_dot,
    packed_sums,
    restrict_kernel,
    trailing_zeros,
    true_on_host,
    u8,
    u16,
    u32,
    u64,
)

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
