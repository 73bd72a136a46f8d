"""Turns the kernels' Python into C99 that a person can review.

`source` reads the kernels, `analysis` finds the range of every value in them, and `expressions`,
`statements` and `program` write the C. A sum is plain signed C where its range shows that it cannot
overflow, unsigned where it may wrap, and 64 bits wide only where Numba's result needs that.
"""
