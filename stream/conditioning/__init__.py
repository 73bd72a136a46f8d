"""Brings any source to the kernels' form: 512 Hz, 12 bits, and a mark where there is no reading.

    scale_search.py ──► integers.py ──► firmware_model/conditioning ──► rate_check.py

`conditioner.py` joins these stages. A converter whose scale is known skips the first two, and a
512 Hz, 12-bit stream the first three. The first and the last find beats with `beat_search.py`.
"""

from stream.conditioning.conditioner import (
    Conditioner,
    Counts,
    chunks,
    condition,
    condition_spans,
    patch_converter,
)

__all__ = ["Conditioner", "Counts", "chunks", "condition", "condition_spans", "patch_converter"]
