"""The demo: a simulated patch's frames, through the same decoder and monitor as a real one's."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from device.captures.layout import Header
from device.captures.recorder import Recorder
from device.feeds import Feed, Stopped, bytes_feed
from device.protocols import Settings
from device.simulator.patch import HANDLING_S, Fault, simulate, worn_between
from device.simulator.wire import Wire
from patchsqi.live.sources import Source

NAME = "simulated patch"
SECONDS = 78
ON_S, OFF_S = 13, 60
TROUBLES = {
    "the wearer tugs at the first electrode": Fault("motion", 22, 7, channel=0),
    "the radio drops two seconds": Fault("lost", 38, 2),
    "a charger is plugged in beside the second lead": Fault("mains", 44, 7, channel=1),
}
AT_REST = "the wearer sits still"


def _captions() -> dict[int, str]:
    lines = {
        0: "the patch is switched on, and lies on the table",
        ON_S - HANDLING_S: "it is pressed onto the chest",
        ON_S: AT_REST,
        OFF_S: "the patch is pulled off",
        OFF_S + HANDLING_S: "it lies on the table again",
    }
    for line, fault in TROUBLES.items():
        lines |= {int(fault.start_s): line, int(fault.start_s + fault.duration_s): AT_REST}
    return {t: f"Simulated: {line}." for t, line in lines.items()}


def demo_source(seconds: float | None, speed: float) -> Source:
    """A patch from putting on to taking off."""

    @contextmanager
    def opened(recorder: Recorder | None, stopped: Stopped) -> Iterator[Feed]:
        script = [*worn_between(ON_S, OFF_S), *TROUBLES.values()]
        chunks = map(Wire().send, simulate(seconds or SECONDS, script))
        yield bytes_feed(NAME, chunks, Header("patch", Settings()), recorder, speed, stopped)

    return Source(NAME, opened, is_paced=speed != math.inf, captions=_captions())
