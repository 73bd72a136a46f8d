"""Two weeks of simulated patch, with losses, corruption, restarts and an index that wraps.

python -m benchmarks.soak [--days N]

Needs Linux, for the memory in use.
"""

import argparse
import mmap
import sys
import time
from collections import Counter
from pathlib import Path

from device.protocols import make_decoder
from device.receiver import length, part
from device.simulator.patch import FAULTS, FORMAT, Fault, simulate
from device.simulator.wire import Wire
from device.spans import Block, Span
from stream.event_stream import EventStream
from stream.events import Gap

RATE_HZ = 512
DAY_S = 86_400
RESTART_EVERY_S = 20 * 3600
GROWTH_TARGET_MB, GROWTH_TARGET_OBJECTS = 5, 5000


def resident_mb() -> float:
    """Now, and not at the peak: one compilation would hide any growth below it."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=14)
    seconds = round(parser.parse_args().days * DAY_S)
    # Each fault also comes early, so that what it needs once is not taken for growth.
    script = [
        Fault(fault, seconds * (n + 1) // parts, 300)
        for n, fault in enumerate(FAULTS)
        for parts in (9, 9 * 14)
    ]

    # The index wraps after ten minutes.
    wire = Wire(drop=0.0005, corrupt=0.0005, index=2**32 - 600 * RATE_HZ)
    decoder, monitor = make_decoder("patch"), EventStream(FORMAT)
    seen: Counter[str] = Counter()

    def take(spans: list[Span]) -> None:
        for span in spans:
            seen["received"] += length(span) * isinstance(span, Block)
            for event in monitor.feed(span):
                seen[event.event] += 1
                seen["in gaps"] += event.samples if isinstance(event, Gap) else 0

    def send_whole(span: Span) -> None:
        """No receiver can count a loss before the first frame or after the last."""
        take(decoder.feed(Wire(index=wire.index).send(span)))
        wire.index += length(span)

    start = time.process_time()
    sent = lost = restarts = 0
    settled_mb = None
    for span in simulate(seconds, script):
        is_last = sent + length(span) == seconds * RATE_HZ
        restart_due = sent >= (restarts + 1) * RESTART_EVERY_S * RATE_HZ
        if isinstance(span, Block) and restart_due:
            send_whole(part(span, 0, length(span) // 2))
            wire.index, restarts = 0, restarts + 1
            take(decoder.feed(b"boot v1.0\r\n"))
            send_whole(part(span, length(span) // 2, length(span)))
        elif not sent or is_last:
            send_whole(span)
        else:
            take(decoder.feed(wire.send(span)))
        sent += length(span)
        lost += 0 if isinstance(span, Block) else length(span)
        if settled_mb is None and sent >= seconds * RATE_HZ / 14:
            settled_mb, settled_objects = resident_mb(), sys.getallocatedblocks()
    take(decoder.finish())
    *last_events, summary = monitor.finish()
    seen.update(event.event for event in last_events)
    growth_mb, new_objects = resident_mb() - settled_mb, sys.getallocatedblocks() - settled_objects

    missing = lost + wire.spoiled_samples
    checks = {
        f"{seen['received']:,} received + {summary.missing_samples:,} missing = {sent:,} sent": (
            seen["received"] + summary.missing_samples == sent
        ),
        f"{seen['gap']:,} gaps hold the {missing:,} samples that were spoiled": (
            seen["in gaps"] == summary.missing_samples == missing
        ),
        f"{seen['second']:,} seconds and {seen['hour']} hours were reported": (
            (seen["second"], seen["hour"]) == (seconds, seconds // 3600)
        ),
        f"{decoder.restarts} of {restarts} restarts were found": decoder.restarts == restarts,
        f"memory grew {growth_mb:.1f} MB and {new_objects} objects from {settled_mb:.0f} MB": (
            growth_mb < GROWTH_TARGET_MB and new_objects < GROWTH_TARGET_OBJECTS
        ),
    }
    print(f"{seconds / DAY_S:g} days in {time.process_time() - start:.0f} s")
    for finding, holds in checks.items():
        print("ok    " if holds else "FAILED", finding)
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
