"""Brings any source to the kernels' form: 512 Hz, 12 bits, and a mark where there is no reading.

    scale.py ──► flagging.py ──► resampling.py ──► quantising.py

A 512 Hz, 12-bit stream skips all four.
"""

from stream.conditioning.conditioner import Conditioner, condition
from stream.conditioning.spans import chunks, condition_spans

__all__ = ["Conditioner", "chunks", "condition", "condition_spans"]
