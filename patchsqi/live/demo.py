"""The demo: a simulated patch's frames, through the same decoder and monitor as a real one's."""

import argparse
import math

from device.captures.layout import Header
from device.feeds import bytes_feed
from device.protocols import Settings
from device.simulator.patch import Fault, simulate
from device.simulator.wire import Wire
from patchsqi.live.display import Display, wants_view
from patchsqi.live.lines import LinesDisplay
from patchsqi.live.printer import Printer
from patchsqi.live.session import Session
from patchsqi.live.stopping import stop_requests
from stream.event_stream import warm_up
from stream.profile import load_profile

SECONDS = 66
STORY = {
    "The wearer tugs at the first electrode": Fault("motion", 6, 7, channel=0),
    "A charger is plugged in beside the second lead": Fault("mains", 18, 7, channel=1),
    "The radio drops two seconds": Fault("lost", 30, 2),
    "The wearer tenses their chest": Fault("muscle", 36, 6),
    "The second electrode comes off": Fault("lead_off", 50, 6, channel=1),
}
AT_REST = "The wearer sits still"


def captions() -> dict[int, str]:
    lines = {0: AT_REST}
    for line, episode in STORY.items():
        lines |= {int(episode.start_s): line, int(episode.start_s + episode.duration_s): AT_REST}
    return {
        t: f"Simulated: {line[0].lower()}{line[1:]}. (Ctrl-C ends.)" for t, line in lines.items()
    }


def demo(args: argparse.Namespace) -> None:
    profile = load_profile(args.profile) if args.profile else None
    in_view = wants_view(args.json)
    speed = args.speed or (1 if in_view else math.inf)
    if speed != math.inf:
        warm_up(args.method)
    display: Display = LinesDisplay(Printer(), args.json)
    if in_view:
        from patchsqi.live.view import LiveView

        display = LiveView(captions=captions())
    chunks = map(Wire().send, simulate(args.duration or SECONDS, list(STORY.values())))
    with stop_requests() as stopped, display:
        header = Header("patch", Settings())
        feed = bytes_feed("simulated patch", chunks, header, None, speed, stopped)
        Session(feed, display, args.method, profile).run()
