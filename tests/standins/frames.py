"""Plain encoders for each wire format, and a plain reading of spans."""

import struct
from binascii import crc_hqx

import numpy as np

from device.protocols import Settings, make_decoder
from device.spans import Block, LeadOff, Missing, Notice


def patch_frame(index, pairs, kind=1):
    payload = b"".join((int(a) | int(b) << 12).to_bytes(3, "little") for a, b in pairs)
    body = struct.pack("<BBI", kind, len(payload), index % 2**32) + payload
    return b"\xec\x51" + body + struct.pack("<H", crc_hqx(body, 0xFFFF))


def patch_frames(counts, index=0, pairs=32):
    return [patch_frame(index + at, counts[at : at + pairs]) for at in range(0, len(counts), pairs)]


def olimex_packet(counter, values):
    return struct.pack(">BBBB6HB", 0xA5, 0x5A, 2, counter % 256, *values, 1)


def bitalino_frame(sequence, values):
    size = (3, 4, 6, 7, 8, 8)[len(values) - 1]
    bits = f"{sequence % 16:04b}" + "0" * 8
    bits += "".join(f"{value:0{10 if n < 4 else 6}b}" for n, value in enumerate(values))
    frame = bytearray(int(bits.ljust(8 * size, "0"), 2).to_bytes(size, "little"))
    remainder = int.from_bytes(frame, "big")
    while remainder.bit_length() > 4:
        remainder ^= 0x13 << remainder.bit_length() - 5
    frame[-1] |= remainder
    return bytes(frame)


def polar_frame(last_sample_ns, microvolts):
    samples = b"".join(int(value).to_bytes(3, "little", signed=True) for value in microvolts)
    return struct.pack("<BQB", 0, last_sample_ns, 0) + samples


def movesense_packet(reference, first_sample_ms, counts):
    return struct.pack(f"<BBI{len(counts)}i", 2, reference, first_sample_ms % 2**32, *counts)


def noise(rows, columns=2, top=4096, seed=0):
    return np.random.default_rng(seed).integers(0, top, (rows, columns))


def cut(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def decode(protocol, chunks, **settings):
    """The decoder afterwards, and all its spans."""
    decoder = make_decoder(protocol, Settings(**settings))
    spans = [span for chunk in chunks for span in decoder.feed(chunk)]
    return decoder, spans + decoder.finish()


def timeline(spans):
    """One entry a sample time: its values, "gap" or "off"."""
    entries = []
    for span in spans:
        if isinstance(span, Block):
            entries += span.samples.tolist()
        elif isinstance(span, Missing | LeadOff):
            entries += ["gap" if isinstance(span, Missing) else "off"] * span.samples
    return entries


def notices(spans):
    return [span.text for span in spans if isinstance(span, Notice)]
