"""Turns the kernels' Python into C99 that a person can review.

1. `kernel_source` loads the kernels as a microcontroller has them, with their comments.
2. `analysis` runs them on ranges instead of numbers, by the arithmetic of `ranges`, and so learns
   the type and the range of every expression.
3. `statements` and `expressions` write each kernel as a C function. A sum is plain signed C where
   its range shows that it cannot overflow, unsigned where it may wrap, and 64 bits wide only where
   Numba's result needs that. `c_text` lays the text out.
4. `program` drives all this. It names the functions, and adds the constants, the structures and
   the definitions of `helpers.c.in` that they use.
"""
