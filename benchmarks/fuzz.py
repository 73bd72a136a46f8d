"""Seeded random and mutated input for every decoder, the capture reader and the page's address.

python -m benchmarks.fuzz [--inputs N] [--seed S]

A decoder takes a run of inputs, so that each meets the state that the others left. It may refuse
with one of our own errors. Anything else, a growing buffer or a miscount fails, as does a hang.
"""

import argparse
import faulthandler
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from random import Random

import numpy as np

from device.capture import CaptureHeader, encode_arrival, encode_header
from device.errors import PatchsqiError
from device.protocols import PROTOCOLS, Settings, make_decoder
from device.protocols.lsl import describe
from device.protocols.movesense import REFERENCE
from device.receiver import Arrival, ArrivalKind
from device.replay import CaptureReader
from device.spans import Block, length
from patchsqi.live.page_server import parse_address
from tests.standins import frames

RUN_INPUTS = 200
HELD_LIMIT_BYTES = 1 << 16
HUNG_S = 120
RATES_HZ = {"lines": 250}
WORDS = (b"!\n", b"Leads off!\n", b"LO+:1\n", b"Battery low\n", "导联脱落\n".encode(), b"nan\n")
DESCRIPTION = describe(250, ["I", "II"], ["mV", ""])


def valid_inputs(protocol: str) -> list[bytes]:
    """A run of consecutive good packets."""
    counts = frames.noise(80 * RUN_INPUTS, 6, 1024)

    def packet(n: int) -> bytes:
        rows = list(enumerate(counts[8 * n : 8 * n + 8], 8 * n))
        many = counts[73 * n : 73 * n + 73, 0]
        words = WORDS[n % len(WORDS)] * (n % 5) if n % 40 > 10 else b""
        return {
            "patch": lambda: frames.patch_frame(8 * n, [row[:2] for _, row in rows]),
            "raw": lambda: b"".join(row[:2].astype("<u2").tobytes() for _, row in rows),
            "lines": lambda: b"".join(b"a:%d,b:%d mV\r\n" % tuple(r[:2]) for _, r in rows) + words,
            "olimex": lambda: b"".join(frames.olimex_packet(*each) for each in rows),
            "bitalino": lambda: b"".join(frames.bitalino_frame(k, row[:1]) for k, row in rows),
            "polar": lambda: frames.polar_frame(n * 561_538_462, many),
            "lsl": lambda: np.array([[k / 250, *row[:2]] for k, row in rows], "<f8").tobytes(),
            "movesense": lambda: frames.movesense_packet(REFERENCE, int(31.25 * n), many[:16]),
        }[protocol]()

    return [packet(n) for n in range(RUN_INPUTS)]


def mutated(data: bytes, random: Random) -> bytes:
    """Half of the inputs stay whole, so that a decoder gets far enough to be troubled."""
    at, size = random.randrange(len(data)), random.randrange(1, 16)
    match random.randrange(14):
        case 0:
            return random.randbytes(random.randrange(300))
        case 1:
            return data[:at] + bytes([data[at] ^ 1 << size % 8]) + data[at + 1 :]
        case 2:
            return data[:at]
        case 3:
            return data[:at] + data[at + size :]
        case 4:
            return data[:at] + random.randbytes(size) + data[at:]
        case 5:
            return (
                data[:at] + random.choice([b"\0", b"\xff", b"9", b"\n"]) * size + data[at + size :]
            )
        case 6:
            return data[:at] * size
    return data


def try_decoder(protocol: str, valid: list[bytes], random: Random) -> int:
    """One run. Returns the inputs that were taken."""
    rate_hz = RATES_HZ.get(protocol) if random.random() < 0.7 else None
    decoder = make_decoder(protocol, Settings(rate_hz, live=random.random() < 0.9))
    samples = taken = 0
    try:
        decoder.reply(mutated(DESCRIPTION, random))
        for taken, data in enumerate(valid, 1):
            spans = decoder.feed(mutated(data, random), taken / 30)
            if decoder.quiet_s:  # a sketch has said that its leads are off, and time passes
                spans += decoder.feed(b"", (taken + random.random()) / 30)
            if random.random() < 0.02:
                decoder.reply(mutated(b"\xf0\x02\0\0\0", random))
                spans += decoder.interrupt(taken / 30)
            if taken == len(valid):
                spans += decoder.finish()
            for span in spans:
                samples += length(span)
                if isinstance(span, Block):
                    assert span.samples.shape[1] == len(decoder.format.names)
                    assert protocol == "lsl" or np.isfinite(span.samples).all()
            assert samples == decoder.samples, "the spans do not add up"
            assert decoder.held_bytes < HELD_LIMIT_BYTES, "the buffer grows"
    except PatchsqiError:
        pass
    return taken


def try_capture(captures: list[list[bytes]], random: Random) -> int:
    """One short capture, whose header and records are the inputs."""
    header, reply, *records = random.choice(captures)
    first = random.randrange(len(records))
    parts = [mutated(part, random) for part in (header, reply, *records[first : first + 20])]
    try:
        capture = CaptureReader("fuzz", frames.cut(b"".join(parts), random.randrange(50, 3000)))
        for _ in capture.spans(capture.receiver(Settings())):
            pass
    except PatchsqiError:
        return 1
    return len(parts)


def capture_parts(protocol: str, valid: list[bytes], random: Random) -> list[bytes]:
    kinds = random.choices(list(ArrivalKind), [60, 1, 1, 1, 1, 1], k=len(valid))
    arrivals = map(Arrival, kinds, np.arange(len(valid)) / 30, valid)
    reply = Arrival(ArrivalKind.REPLY, 0, DESCRIPTION)
    header = CaptureHeader(protocol, Settings(RATES_HZ.get(protocol), live=True), duration_s=600)
    return [encode_header(header), *map(encode_arrival, [reply, *arrivals])]


def try_address(random: Random) -> int:
    """What --web is given, and a request's Host and token."""
    valid = random.choice([b"8000", b"localhost:80", b"[::1]:0", b"192.0.2.1:8000"])
    texts = [mutated(valid, random).decode(errors="surrogateescape") for _ in range(3)]
    with suppress(PatchsqiError):
        address = parse_address(texts[0])
        assert address.url(1).startswith("http://")
        assert address.accepts_token(texts[1]) == (address.token is None)
        assert not address.accepts_host(f"{texts[2]}.example")
    return 4


def targets() -> dict[str, Callable[[Random], int]]:
    valid = {protocol: valid_inputs(protocol) for protocol in PROTOCOLS}
    captures = [capture_parts(*each, Random(0)) for each in valid.items()]
    decoders = {protocol: partial(try_decoder, protocol, valid[protocol]) for protocol in valid}
    return decoders | {"capture": partial(try_capture, captures), "address": try_address}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--inputs", type=int, default=500_000, help="for each target")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    for name, attempt in targets().items():
        start, done, run = time.process_time(), 0, 0
        while done < args.inputs:
            faulthandler.dump_traceback_later(HUNG_S, exit=True)
            try:
                done += attempt(Random(f"{args.seed} {run}"))
            except Exception:
                print(f"{name} failed in run {run} of seed {args.seed}", file=sys.stderr)
                raise
            run += 1
        print(f"ok {name:<10}{done:>10,} inputs in {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
