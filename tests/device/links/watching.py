"""Drives a link's feed from a test, step by step."""

import gc
import os
import threading
import time
import tracemalloc
from pathlib import Path

import pytest

from device.feeds import link_feed
from device.links.link import Timeouts
from device.receiver import Arrival
from device.spans import Block, length

QUICK = Timeouts(first_bytes_s=20, first_frame_s=0.3, stall_s=20, first_retry_s=0.005)
HUNG_S = 30


class Watcher:
    def __init__(self, link, duration_s=None, recorder=None):
        assert link.open()
        self._stop = False
        self.feed = link_feed(link, duration_s, recorder, lambda: self._stop)
        self.spans, self.changes = [], []
        self.blocks = self.samples = 0

    @property
    def states(self):
        return [change.kind.name for change in self.changes]

    def until(self, condition):
        deadline = time.monotonic() + HUNG_S
        while not condition():
            assert time.monotonic() < deadline, f"hung after {self.states}"
            self._keep(next(self.feed.items))

    def until_samples(self, count):
        self.until(lambda: self.samples >= count)

    def until_more_blocks(self):
        blocks = self.blocks
        self.until(lambda: self.blocks > blocks)

    def until_reconnected(self):
        connections = self.states.count("CONNECTED")
        self.until(lambda: self.states.count("CONNECTED") > connections)

    def finish(self):
        self._stop = True
        for item in self.feed.items:
            self._keep(item)
        return self.spans

    def _keep(self, item):
        if isinstance(item, Arrival):
            self.changes.append(item)
        elif item is not None:
            self.spans.append(item)
            self.samples += length(item)
            self.blocks += isinstance(item, Block)


def growth_over_fifty(watcher, reconnect):
    """The descriptors, threads and bytes that fifty reconnections add."""
    if not Path("/proc/self/fd").is_dir():
        pytest.skip("needs /proc to count descriptors")

    def after(rounds):
        for _ in range(rounds):
            reconnect()
        watcher.spans.clear()
        watcher.changes.clear()
        gc.collect()
        descriptors = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
        return descriptors, threading.active_count(), tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = after(3)
        return tuple(late - early for early, late in zip(before, after(50), strict=True))
    finally:
        tracemalloc.stop()
