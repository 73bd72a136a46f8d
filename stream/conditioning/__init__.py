"""Brings any source to the kernels' form: 512 Hz, 12 bits, and a mark where there is no reading.

    scale.py ──► integers.py ──► firmware_model/conditioning

A converter whose scale is known skips the first two, and a 512 Hz, 12-bit stream all three.
"""

from stream.conditioning.conditioner import Conditioner, Counts, condition
from stream.conditioning.converters import patch_converter
from stream.conditioning.spans import chunks, condition_spans

__all__ = ["Conditioner", "Counts", "chunks", "condition", "condition_spans", "patch_converter"]
