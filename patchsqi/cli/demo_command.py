"""`patchsqi demo`: a simulated patch's frames, through the decoder and monitor of a real one."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from patchsqi.cli.options import add_grading, add_outlets, add_timing

if TYPE_CHECKING:
    from patchsqi.live.sources import Source

NAME = "simulated patch"
PUT_ON_S, TAKEN_OFF_S, DURATION_S = 13, 60, 78
# By its caption, each fault's kind, start, length in seconds and channel.
FAULTS = {
    "the wearer tugs at the first electrode": ("motion", 22, 7, 0),
    "the radio drops two seconds": ("lost", 38, 2, None),
    "a charger is plugged in beside the second lead": ("mains", 44, 7, 1),
}
AT_REST = "the wearer sits still"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the demo's options."""
    add_timing(parser, "1 in the live view or with --web, else max")
    add_outlets(parser)
    add_grading(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the simulated patch."""
    from patchsqi.cli.session_output import run_session, wants_view
    from patchsqi.live.watch import Watch

    real_time = wants_view(args.json) or args.web is not None or args.lsl_out
    source = demo_source(args.duration or DURATION_S, args.speed or (1 if real_time else math.inf))
    session = Watch([source], args.method, args.profile, args.web, args.lsl_out)
    return run_session(session, args.json)


def demo_source(duration_s: float, speed: float) -> "Source":
    """A patch that is put on, meets the FAULTS and is taken off, with a caption for each step."""
    from device.capture import CaptureHeader, Recorder
    from device.feeds import Feed, Stopped, bytes_feed
    from device.protocols import Settings
    from device.simulated_ecg import HANDLING_S, Fault, simulate, worn_between
    from device.simulated_link import Transmitter
    from patchsqi.live.sources import Source

    script = [*worn_between(PUT_ON_S, TAKEN_OFF_S), *(Fault(*each) for each in FAULTS.values())]
    steps = {
        0: "the patch is switched on, and lies on the table",
        PUT_ON_S - HANDLING_S: "it is pressed onto the chest",
        PUT_ON_S: AT_REST,
        TAKEN_OFF_S: "the patch is pulled off",
        TAKEN_OFF_S + HANDLING_S: "it lies on the table again",
    }
    for caption, (_, start_s, length_s, _) in FAULTS.items():
        steps |= {start_s: caption, start_s + length_s: AT_REST}

    @contextmanager
    def open_feed(recorder: Recorder | None, stopped: Stopped) -> Iterator[Feed]:
        chunks = map(Transmitter().send, simulate(duration_s, script))
        yield bytes_feed(NAME, chunks, CaptureHeader("patch", Settings()), recorder, speed, stopped)

    captions = {t: f"Simulated: {step}." for t, step in steps.items()}
    return Source(NAME, open_feed, is_paced=speed != math.inf, captions=captions)
