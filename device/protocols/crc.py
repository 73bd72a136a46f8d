"""CRC-16/CCITT-FALSE for compiled code. In plain Python it is `binascii.crc_hqx(data, 0xFFFF)`."""

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled


def _crc_tables() -> NDArray[np.uint16]:
    """Row k is the CRC-16/CCITT remainder of a byte followed by k zero bytes."""
    remainder = np.arange(256) << 8
    rows = []
    for _ in range(8):
        for _ in range(8):
            remainder = (remainder << 1 ^ (remainder >> 15) * 0x1021) & 0xFFFF
        rows.append(remainder)
    return np.array(rows, np.uint16)


CRC_TABLES = _crc_tables()


@compiled
def crc16(data: NDArray[np.uint8]) -> int:
    """Eight bytes a step: one at a time, each lookup would wait for the one before."""
    tables = CRC_TABLES
    crc = 0xFFFF
    for step in range(len(data) // 8):
        at = 8 * step
        rest = 0
        for k in range(2, 8):
            rest ^= tables[7 - k, data[at + k]]
        crc = rest ^ tables[7, data[at] ^ crc >> 8] ^ tables[6, data[at + 1] ^ crc & 0xFF]
    for byte in data[len(data) & ~7 :]:
        crc = crc << 8 & 0xFFFF ^ tables[0, byte ^ crc >> 8]
    return crc
