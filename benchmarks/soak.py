"""Two weeks of a simulated patch, as fast as they can be watched, with Chromium on the live page.

python -m benchmarks.soak [--days N]

The patch is taken off every day, meets every noise, loses and damages frames, restarts, and has an
index that wraps. A second client of the page never reads. Needs Linux, Chromium and Playwright.
"""

import argparse
import gc
import logging
import math
import mmap
import shutil
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from playwright.sync_api import CDPSession, sync_playwright

from device.capture import CaptureHeader
from device.feeds import Feed, Stopped, bytes_feed
from device.protocols import Settings
from device.simulated_ecg import HANDLING_S, RATE_HZ, UNWORN, Fault, simulate
from device.simulated_link import Transmitter
from device.spans import Block, Span, length, part
from patchsqi.live.sources import Source
from patchsqi.live.watch import Watch
from stream.events import Alert, Gap, Second

DAY_S, SHOWER_S, FAULT_S, RESTART_EVERY_S = 86_400, 1200, 300, 20 * 3600
NOISES = ("baseline", "motion", "muscle", "mains", "saturation", "lead_off", "lost")
BEATS_A_MINUTE = 68
GROWTH_TARGET_MB, GROWTH_TARGET_OBJECTS, BROWSER_GROWTH_TARGET_MB = 5, 5000, 1


class Patch:
    """The simulated patch's bytes, with a count of all that befell them."""

    def __init__(self, seconds: int) -> None:
        self.seconds = seconds
        self.sent = self.lost = self.restarts = 0
        # The index wraps after ten minutes.
        self.wire = Transmitter(drop=0.0005, corrupt=0.0005, index=2**32 - 600 * RATE_HZ)
        period_s = min(DAY_S, seconds // 2)
        days = range(0, seconds - period_s + 1, period_s)
        self.showers = [day + period_s // 4 for day in days]
        self.script = [
            Fault(noise, day + period_s // 2 + 2 * FAULT_S * n, FAULT_S, channel=0)
            for day in days
            for n, noise in enumerate(NOISES)
        ]
        for off_s, unworn in zip(self.showers, cycle(UNWORN)):
            self.script += [
                Fault(unworn, off_s + HANDLING_S / 2, SHOWER_S - HANDLING_S),
                Fault("handling", off_s, HANDLING_S),
                Fault("handling", off_s + SHOWER_S - HANDLING_S, HANDLING_S),
            ]

    @contextmanager
    def open(self, recorder: None, stopped: Stopped) -> Iterator[Feed]:
        header = CaptureHeader("patch", Settings())
        self.feed = bytes_feed("soak", self._chunks(), header, recorder, math.inf, stopped)
        yield self.feed

    def _chunks(self) -> Iterator[bytes]:
        for span in simulate(self.seconds, self.script, beats_per_minute=BEATS_A_MINUTE):
            size = length(span)
            if not isinstance(span, Block):
                self.lost += size
                yield self.wire.send(span)
            elif self.sent >= (self.restarts + 1) * RESTART_EVERY_S * RATE_HZ:
                yield self._whole(part(span, 0, size // 2))
                self.wire.index, self.restarts = 0, self.restarts + 1
                yield b"boot v1.0\r\n" + self._whole(part(span, size // 2, size))
            elif self.sent in (0, self.seconds * RATE_HZ - size):
                yield self._whole(span)
            else:
                yield self.wire.send(span)
            self.sent += size

    def _whole(self, span: Span) -> bytes:
        """No receiver can count a loss before the first frame or after the last."""
        self.wire.index += length(span)
        return Transmitter(index=self.wire.index - length(span)).send(span)


class Memory(NamedTuple):
    """Now, and not at the peak: one compilation would hide any growth below it."""

    resident_mb: float
    objects: int
    browser_mb: float
    browser_nodes: int


def memory(browser: CDPSession) -> Memory:
    gc.collect()
    browser.send("HeapProfiler.collectGarbage")
    return Memory(
        int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6,
        sys.getallocatedblocks(),
        browser.send("Runtime.getHeapUsage")["usedSize"] / 1e6,
        browser.send("Memory.getDOMCounters")["nodes"],
    )


@contextmanager
def stalled_client(url: str) -> Iterator[None]:
    with socket.create_connection(("127.0.0.1", urlsplit(url).port)) as client:
        client.sendall(b"GET /events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        yield


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=float, default=14, help="0.25 or more")
    seconds = round(max(parser.parse_args().days, 0.25) * DAY_S)
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        parser.error("it needs Chromium")
    logging.getLogger("patchsqi").setLevel(logging.ERROR)
    patch, start_s = Patch(seconds), time.process_time()
    seen: Counter[str] = Counter()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("pageerror", lambda error: seen.update(["page errors"]))
        browser = page.context.new_cdp_session(page)
        with Watch([Source("soak", patch.open)], web=0) as session, stalled_client(session.url):
            page.goto(session.url)
            page.wait_for_selector(".lanes canvas")
            for event in session:
                seen[event.event] += 1
                match event:
                    case Gap():
                        seen["in gaps"] += event.samples
                    case Alert(kind="wear", active=True):
                        seen["removals"] += 1
                    case Second() if event.t == min(DAY_S, seconds // 2):
                        settled = memory(browser)  # once every fault has come
                    case Second() if event.t == seconds - 2000:
                        last = memory(browser)
                    case Second():
                        seen["rated"] += event.heart_rate is not None
            page.wait_for_selector("#lost:has-text('ended')")
            shown = page.inner_text(".progress")

    summary, restarts = session.summaries["soak"], patch.feed.receiver.decoder.restarts
    growth = Memory(*(after - before for before, after in zip(settled, last, strict=True)))
    spoiled, showers = patch.lost + patch.wire.damaged_samples, len(patch.showers)
    off_s, showers_s = seconds - summary.worn_seconds, showers * SHOWER_S
    rated = seen["rated"] / max(summary.worn_seconds, 1)
    checks = {
        f"{seen['gap']:,} gaps hold the {spoiled:,} samples that were spoiled, of {patch.sent:,}": (
            seen["in gaps"] == summary.missing_samples == spoiled
        ),
        f"{seen['second']:,} seconds and {seen['hour']} hours were reported": (
            (seen["second"], seen["hour"]) == (seconds, seconds // 3600)
        ),
        f"{restarts} of {patch.restarts} restarts were found": restarts == patch.restarts,
        f"{seen['removals']} alerts for {showers} removals; {off_s:,} s off, of {showers_s:,}": (
            seen["removals"] == showers and abs(off_s / showers_s - 1) < 0.05
        ),
        f"a heart rate for {rated:.1%} of the time worn, {summary.heart_rate} on average": (
            rated > 0.8 and abs(summary.heart_rate - BEATS_A_MINUTE) < 1
        ),
        f"memory grew {growth.resident_mb:.1f} MB and {growth.objects} objects "
        f"from {settled.resident_mb:.0f} MB": (
            growth.resident_mb < GROWTH_TARGET_MB and growth.objects < GROWTH_TARGET_OBJECTS
        ),
        f"the page's heap grew {growth.browser_mb:.2f} MB and {growth.browser_nodes} nodes": (
            growth.browser_mb < BROWSER_GROWTH_TARGET_MB and growth.browser_nodes < 20
        ),
        f"the page ended at {shown}, with {seen['page errors']} errors": (
            shown.startswith(f"{seconds // 3600}:") and not seen["page errors"]
        ),
    }
    print(f"{seconds / DAY_S:g} days in {time.process_time() - start_s:.0f} s of processor time")
    for finding, holds in checks.items():
        print("ok    " if holds else "FAILED", finding)
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
